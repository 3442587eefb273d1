#include "argand/linear/weighted_fit.hpp"

#include <algorithm>
#include <stdexcept>

#include "argand/kernels/cholesky.hpp"
#include "argand/kernels/levinson.hpp"
#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/linear/column_space.hpp"
#include "argand/linear/gram_factors.hpp"
#include "argand/linear/shifted_solver.hpp"

namespace argand {
namespace {

constexpr Index kSmallOrder = 1024;  // up to which any operator's system is factored
constexpr int kRefinements = 2;
constexpr Accuracy kPrimalAccuracy{.reduction = 1e-2, .max_iter = 500};
constexpr Accuracy kDualAccuracy{.reduction = 1e-4, .max_iter = 2000};
constexpr double kMostAsymmetry = 1e-3;  // the most by which a Toeplitz matrix may fail to commute with a shift
constexpr int kSpareTerms = 16;          // roundings in that test, beside one for each row
constexpr int kBelowRounding = 16;       // how far below rounding error the stand-in for a shift of 0 lies

// Whether A W A^H is Toeplitz for every diagonal W. Such a matrix commutes with a shift, but for the ends, and one
// random W and one random vector show whether it does. Entries exp(i k t) are only good to about k eps.
template <class T>
bool has_toeplitz_gram(const Prepared<T>& a) {
  return a.cached("toeplitz", 0, [&] {
    const Index m = a.rows();
    const Matrix<Real<T>> weights(a.cols());
    fill_random(weights, 2);
    const auto probes = zeros<T>(m, 2);
    fill_random(probes.block(0, 0, m - 1, 1), 3);
    copy(probes.block(0, 0, m - 1, 1), probes.block(1, 1, m - 1, 1));
    const Matrix<T> images(m, 2);
    weighted_product(a.op(), weights, probes, images);
    const double difference = std::sqrt(squared_distance(images.block(0, 0, m - 1, 1), images.block(1, 1, m - 1, 1)));
    return difference <=
           std::min(kMostAsymmetry, kLongRounding * static_cast<double>(m + kSpareTerms) * kEpsilon<T>) * norm(images);
  });
}

}  // namespace

template <class T>
WeightedFit<T>::WeightedFit(const Prepared<T>& a, In<T> b, Out<T> x, double shift, std::string_view form,
                            std::string_view solver)
    : a_(a), b_(b), x_(x), shift_(shift), r_(b.rows(), b.cols()), y_(b.rows(), b.cols()), c_(x.rows(), x.cols()) {
  primal_ = form.empty() ? solver != "levinson" && a.cols() < a.rows() : form == "primal";
  if (solver == "levinson" || (solver.empty() && !primal_)) {
    solver_ = has_toeplitz_gram(a) ? Solver::kLevinson : general_solver();
    if (solver_ != Solver::kLevinson && !solver.empty()) {
      throw std::invalid_argument(
          "solver 'levinson' needs A X A^H to be Toeplitz, as it is for consecutive Fourier rows or a uniform line "
          "array, and for this A it is not: use solver 'cholesky' or 'cg'");
    }
  } else {
    solver_ = solver.empty() ? general_solver() : solver == "cg" ? Solver::kIterative : Solver::kCholesky;
  }
  // Only the primal form has a good diagonal preconditioner, and conjugate gradients do not mind its size.
  if (form.empty() && solver_ == Solver::kIterative && shift > 0) primal_ = true;
  if (solver_ == Solver::kCholesky) require_gram_memory<T>(primal_ ? a.cols() : a.rows());
  find_residual<T>(a_, b_, x_, r_);
  scale(shift, r_, y_);
  a.op().adjoint(y_, c_);
}

template <class T>
typename WeightedFit<T>::Solver WeightedFit<T>::general_solver() const {
  const bool factor = std::min(a_.rows(), a_.cols()) <= kSmallOrder || worth_factoring(a_.op());
  return factor ? Solver::kCholesky : Solver::kIterative;
}

template <class T>
void WeightedFit<T>::solve(In<R> spread, In<T> centre) {
  if (primal_) return solve_primal(spread, centre);
  if (solve_dual(spread, centre)) return;
  solver_ = general_solver();
  set_zero(y_);
  set_zero(c_);
  solve_dual(spread, centre);
}

// It solves for the change in x, so that the error of one iteration is mended by the next.
template <class T>
void WeightedFit<T>::solve_primal(In<R> spread, In<T> centre) {
  double shift = shift_;
  if (shift_ == 0) {  // one so small that the residual is rounding error stands in for it
    for (Index j = 0; j < a_.cols(); ++j)
      shift = std::max(shift, kEpsilon<T> / kBelowRounding * spread[j] * a_.squared_length(j));
    a_.op().adjoint(r_, c_);
  }
  const Matrix<R> diagonal(a_.cols());
  diagonal.array() = static_cast<R>(shift) / spread.array();
  if (solver_ == Solver::kCholesky) {
    if (factor_.empty()) factor_ = Matrix<T>::padded(a_.cols(), a_.cols());
    factor_shifted(*shared_gram(a_, Side::kColumns), 1, diagonal, factor_);
  }
  const Matrix<T> v(x_.rows(), x_.cols());
  const auto pull_of_centre = [&] {
    centre.empty() ? copy(x_, v) : combine(1, x_, -1, centre, v);
    scale_rows(v, diagonal.data(), false, v);
  };
  pull_of_centre();
  combine(1, c_, -1, v, v);
  invert_primal(diagonal, v);
  combine(1, x_, 1, v, x_);
  find_residual<T>(a_, b_, x_, r_);
  if (shift_ > 0) {
    scale(1 / shift, r_, y_);
  } else {  // the same y, without dividing rounding error by the shift
    pull_of_centre();
    scale(1 / shift, v, v);
    invert_primal(diagonal, v);
    a_.op().apply(v, y_);
  }
  a_.op().adjoint(y_, c_);
}

// v = (A^H A + diag(diagonal))^-1 v
template <class T>
void WeightedFit<T>::invert_primal(In<R> diagonal, Out<T> v) const {
  if (solver_ == Solver::kCholesky) return cholesky_solve(factor_, v);
  const Matrix<R> jacobi(v.rows());
  for (Index j = 0; j < v.rows(); ++j) jacobi[j] = static_cast<R>(1 / (a_.squared_length(j) + diagonal[j]));
  const Matrix<T> side = copy_of(v);
  set_zero(v);
  improve_by_columns(a_, 1, diagonal, jacobi, side, v, shift_ > 0 ? kPrimalAccuracy : Accuracy{});
}

// The system's own residual is r - shift y, which costs nothing, and a direct solve is refined until that is rounding
// error. False if Levinson's recursion cannot get there.
template <class T>
bool WeightedFit<T>::solve_dual(In<R> spread, In<T> centre) {
  prepare_dual(spread);
  double trace = shift_;
  for (Index j = 0; j < a_.cols(); ++j) trace += spread[j] * a_.squared_length(j);
  const Matrix<T> defect = copy_of(b_);
  if (solver_ != Solver::kIterative) {
    set_zero(y_);
    set_zero(c_);
  }
  if (solver_ == Solver::kIterative || !centre.empty()) follow_dual(spread, centre, defect);
  for (int pass = 0; pass <= kRefinements; ++pass) {
    if (!invert_dual(spread, defect)) return false;
    combine(1, y_, 1, defect, y_);
    a_.op().adjoint(y_, c_);
    follow_dual(spread, centre, defect);
    const double rounding = kRounding * kEpsilon<T> * (norm(b_) + trace * norm(y_));
    if (solver_ == Solver::kIterative || norm(defect) <= rounding) return true;
  }
  return solver_ != Solver::kLevinson;
}

template <class T>
void WeightedFit<T>::prepare_dual(In<R> spread) {
  const Index m = a_.rows();
  if (solver_ == Solver::kLevinson) {
    const auto first = zeros<T>(m);
    first[0] = 1;
    gram_ = Matrix<T>(m);
    weighted_product(a_.op(), spread, first, gram_);
    gram_[0] += static_cast<R>(shift_);
  } else if (solver_ == Solver::kCholesky) {
    if (factor_.empty()) {
      require_gram_memory<T>(m);
      gram_ = Matrix<T>::padded(m, m);
      factor_ = Matrix<T>::padded(m, m);
    }
    a_.op().row_gram(spread, gram_);
    factor_shifted(gram_, shift_, {}, factor_);
  }
}

// v = (A W A^H + shift I)^-1 v
template <class T>
bool WeightedFit<T>::invert_dual(In<R> spread, Out<T> v) const {
  if (solver_ == Solver::kLevinson) return levinson(gram_, v);
  if (solver_ == Solver::kCholesky) {
    cholesky_solve(factor_, v);
    return true;
  }
  const Matrix<T> side = copy_of(v);
  set_zero(v);
  improve_by_rows(a_.op(), shift_, spread, side, v, kDualAccuracy);
  return true;
}

// x, its residual and the system's residual, from y and c.
template <class T>
void WeightedFit<T>::follow_dual(In<R> spread, In<T> centre, Out<T> defect) {
  scale_rows(c_, spread.data(), false, x_);
  if (!centre.empty()) combine(1, x_, 1, centre, x_);
  find_residual<T>(a_, b_, x_, r_);
  combine(1, r_, -shift_, y_, defect);
}

ARGAND_FOR_EACH_SCALAR(ARGAND_CLASS, WeightedFit)

}  // namespace argand
