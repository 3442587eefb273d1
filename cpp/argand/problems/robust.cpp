#include "argand/problems/robust.hpp"

#include <algorithm>
#include <cmath>

#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/operators/algebra.hpp"
#include "argand/operators/kinds.hpp"
#include "argand/problems/dual_constraint.hpp"
#include "argand/problems/exact_fit.hpp"
#include "argand/problems/to_single.hpp"

namespace argand {
namespace {

// Rows that the mask drops or damps must not raise the rounding floors, however large their entries. So each column's
// norm is capped by a generous estimate, from random products, of its norm under the mask at unit mean square.
// A row counts as much as in the channel that weighs it most.
template <class T>
Matrix<T> masked_lengths(const Prepared<T>& a, In<Real<T>> mask) {
  constexpr Index kProbes = 8;
  constexpr double kGenerous = 4;
  const Matrix<T> probes(a.rows(), kProbes);
  const Matrix<T> images(a.cols(), kProbes);
  const Matrix<Real<T>> squares(a.cols());
  fill_random(probes, 1);
  const Matrix<Real<T>> heaviest = copy_of(mask.col(0));
  for (Index l = 1; l < mask.cols(); ++l) heaviest.array() = heaviest.array().max(mask.col(l).array());
  scale_rows(probes, heaviest.data(), false, probes);
  scale(std::sqrt(static_cast<double>(a.rows())) / norm(probes), probes, probes);
  a.op().adjoint(probes, images);
  squared_row_norms(images, false, squares.data());
  Matrix<T> lengths(a.cols());
  for (Index j = 0; j < a.cols(); ++j) {
    lengths[j] = static_cast<Real<T>>(std::min(a.length(j), kGenerous * std::sqrt(squares[j])));
  }
  return lengths;
}

}  // namespace

template <class T>
double Robust<T>::penalty_term(In<T> x) const {
  const double size = penalty.value(x);
  return size != 0 ? lam * size : 0;
}

template <class T>
double Robust<T>::value(In<T> x, Out<T> r) const {
  find_residual<T>(a, b, x, r);
  return misfit.value(r) + penalty_term(x);
}

template <class T>
void Robust<T>::pull(In<T> r, Out<T> u, Out<T> c) const {
  misfit.pull(r, u);
  a.op().adjoint(u, c);
}

template <class T>
RobustCertificate<T>::RobustCertificate(const Robust<T>& problem, Out<T> dual)
    : problem_(problem), dual_(dual), b_value_(problem.misfit.value(problem.b)) {
  set_zero(dual_);
  const In<Real<T>> mask = problem.misfit.mask();
  if ((mask.array() == mask[0]).all()) return;
  lengths_ = masked_lengths(problem.a, mask);
  masked_sizes_.emplace(make_diagonal<T>(lengths_), false);
}

template <class T>
double RobustCertificate<T>::length(Index column) const {
  return size_unit() * sizes().length(column);
}

// The size of the terms of A x, as the misfit weighs them.
template <class T>
double RobustCertificate<T>::spread(In<T> x, bool checked) const {
  double sum = 0;
  for (Index l = 0; l < x.cols(); ++l) {
    const double size = checked ? checked_product_size(sizes(), x.col(l)) : product_size(sizes(), x.col(l));
    sum += norm(problem_.misfit.weights(l)) * size_unit() * size;
  }
  return sum;
}

// As in the LASSO, on the weighted least-squares residual. The dual point has entries of size 1 where that residual has
// the mean size of its own, so lam is scaled to match.
template <class T>
bool RobustCertificate<T>::misses_no_signal(In<T> x, double objective, double epsilon) const {
  const FreeColumns<T>* free = problem_.unpenalised;
  if (free == nullptr || (std::ssize(free->which()) == x.rows() && !problem_.penalty.nonnegative())) return true;
  const In<Real<T>> mask = problem_.misfit.mask();
  const CloseFit<T> fit{problem_.a, problem_.penalty, problem_.b, x, epsilon};
  if (problem_.penalty_term(x) > norm(mask) * fit.penalised_floor()) return false;
  const double heaviest = largest_part(mask);
  if (heaviest == 0) return true;
  const auto none_violated = zeros<T>(x.rows(), x.cols());
  return fit.leaves_only_rounding(problem_.lam * objective / mask.array().sum() / heaviest, [&](Out<T> r) {
    r.array() *= (mask.array() / static_cast<Real<T>>(heaviest)).square().template cast<T>();
    free->project(r, x, none_violated, r);
  });
}

template <class T>
typename RobustCertificate<T>::Primal RobustCertificate<T>::measure(In<T> x, double objective, double epsilon) const {
  constexpr double kSureShare = 0.8;  // of the floor: the objective and the size are themselves rounded or estimated
  const double size = spread(x);
  const auto checked_size = [&] { return spread(x, true); };
  const bool exact = is_exact_fit(objective / kSureShare, b_value_, size, checked_size, problem_.a.floor_epsilon()) &&
                     misses_no_signal(x, objective, problem_.a.floor_epsilon());
  return {objective, epsilon * (b_value_ + size) / 2, exact, largest_part(x) == 0};
}

// The rounded point's bound may owe something to the rounding floor, so the gap to the unrounded one counts too.
template <class T>
Score RobustCertificate<T>::round_to_single(Out<T> x, double tol) {
  const Matrix<T> r(dual_.rows(), dual_.cols());
  const auto objective_at = [&](In<T> at) { return problem_.value(at, r); };
  double floor = exact_fit_floor(b_value_, spread(x, true), kEpsilon<float>);
  if (const double own = objective_at(x); own > floor || !misses_no_signal(x, own, kEpsilon<float>)) floor = 0;
  const auto mask = converted<T>(problem_.misfit.mask().col(0));
  const Prepared<T> masked(make_composition(make_diagonal<T>(mask), problem_.a.shared_op()), false);
  const double objective = round_primal(masked, x, objective_at, std::max(floor, bound_ * (1 + kPrimalShare * tol)));
  const auto gap_at = [&](In<T> u) { return 1 - dot(u, problem_.b) / objective; };
  const double fullness = problem_.misfit.dual_norm(dual_);
  const double gap = round_dual(problem_.a, problem_.penalty, problem_.lam, dual_, gap_at, tol, fullness);
  if (objective <= floor) return {objective, 0, 0};
  return judged(objective, gap, std::max(gap, 1 - bound_ / objective) + bound_error(), tol);
}

template <class T>
void RobustCertificate<T>::set_primal(In<T> x, double objective) {
  primal_ = measure(x, objective, problem_.a.epsilon());
}

// How far an objective is from being certified. A wild x draws on what the rounding floor leaves of the dual
// constraint, so its objective can lie below the bound, or meet it by chance. The residual's own share of the gap, a
// sum of terms that are never negative, cannot vanish by chance.
template <class T>
double RobustCertificate<T>::distance(const Primal& one) const {
  const double gap = std::abs(one.objective - bound_);
  if (one.r.empty()) return gap;
  return std::max(gap, problem_.misfit.value(one.r) - dot(dual_, one.r));
}

template <class T>
bool RobustCertificate<T>::offer_primal(In<T> x, Matrix<T> r, double objective, double epsilon) {
  const auto rank = [&](const Primal& one) { return std::pair(!one.exact, distance(one) + one.rounding); };
  Primal offered = measure(x, objective, epsilon);
  if (epsilon < kEpsilon<T>) offered.r = std::move(r);
  if (!(std::isfinite(objective) && rank(offered) < rank(primal_))) return false;
  primal_ = std::move(offered);
  return true;
}

template <class T>
void RobustCertificate<T>::offer_dual(In<T> u, In<T> c, In<T> x) {
  // The floors of the equalities need the columns' norms. A projected point meets them far better than the floors ask,
  // which matters because their error counts times the size of the minimiser.
  const bool projected_instead = projectable_ && !problem_.penalty.nonnegative();
  if (problem_.unpenalised == nullptr || (problem_.a.knows_norms() && !projected_instead)) keep_if_better(u, c);
  if (problem_.unpenalised == nullptr || !projectable_) return;
  const Matrix<T> projected(u.rows(), u.cols());
  const Matrix<T> its_c(c.rows(), c.cols());
  // Under x >= 0 the next set of columns may be an easier one.
  projectable_ = problem_.unpenalised->project(u, x, c, projected) || problem_.penalty.nonnegative();
  problem_.a.op().adjoint(projected, its_c);
  keep_if_better(projected, its_c);
}

template <class T>
void RobustCertificate<T>::keep_if_better(In<T> u, In<T> c) {
  const double within_mask = (1 - kRounding * kEpsilon<T>) / problem_.misfit.dual_norm(u);
  const double c_error = masked_sizes_ ? problem_.a.op().structure().accuracy * problem_.a.magnitude() * norm(u) : 0;
  const double factor =
      std::min(within_mask, feasible_scale(sizes(), problem_.penalty, problem_.lam, c, size_unit() * norm(u), c_error));
  const double bound = factor * dot(u, problem_.b);
  // A bound far below the rounding of b proves nothing, and its u may be so small that the squares in c underflow.
  const double least = std::max(bound_, kEpsilon<T> * b_value_ / 1024);
  if (!(bound > least && std::isfinite(bound) && factor < 1 / std::sqrt(kEpsilon<T>))) return;
  bound_ = bound;
  bound_rounding_ = kEpsilon<T> * std::min(b_value_, factor * norm(u) * norm(problem_.b)) / 2;
  scale(factor, u, dual_);
}

template <class T>
void RobustCertificate<T>::update(In<T> x, Out<T> u, Out<T> c) {
  set_primal(x, problem_.value(x, u));
  problem_.pull(u, u, c);
  offer_dual(u, c, x);
}

template <class T>
Score RobustCertificate<T>::score() const {
  const double objective = primal_.objective;
  const double gap = (objective - bound_) / objective;
  if (primal_.exact || (primal_.zero && gap + bound_error() <= 16 * kEpsilon<T>)) return {objective, 0, 0};
  const double rounding = kRounding * kEpsilon<T> + std::max(primal_.rounding, bound_rounding_) / objective;
  const double error = distance(primal_) / objective + rounding + bound_error();
  return judged(objective, gap, error, problem_.unpenalised != nullptr ? std::sqrt(kEpsilon<T>) : kInfinity);
}

ARGAND_FOR_EACH_SCALAR(ARGAND_STRUCT, Robust)
ARGAND_FOR_EACH_SCALAR(ARGAND_CLASS, RobustCertificate)

}  // namespace argand
