#include "argand/problems/pursuit.hpp"

#include <algorithm>
#include <cmath>

#include "argand/kernels/vectors.hpp"
#include "argand/problems/dual_constraint.hpp"
#include "argand/problems/exact_fit.hpp"
#include "argand/problems/to_single.hpp"

namespace argand {

template <class T>
Matrix<double> largest_dual_norms(const Pursuit<T>& problem, In<T> c, double error) {
  auto dual_norms = zeros<double>(problem.penalty.blocks());
  for (Index j = 0; j < c.rows(); ++j) {
    const double moved = error * problem.a.length(j);
    double squared = 0;
    for (Index k = 0; k < c.cols(); ++k) {
      const Wide<T> entry = c(j, k);
      squared += problem.penalty.nonnegative() ? square(std::max(std::real(entry) + moved, 0.0)) : abs2(entry);
    }
    dual_norms[problem.penalty.block_of(j)] +=
        problem.penalty.nonnegative() ? squared : square(std::sqrt(squared) + moved);
  }
  dual_norms.array() = dual_norms.array().sqrt();
  return dual_norms;
}

template <class T>
PursuitCertificate<T>::PursuitCertificate(const Pursuit<T>& problem, const Monitor& monitor, Out<T> dual)
    : problem_(problem), monitor_(monitor), dual_(dual), b_norm_(norm(problem.b)) {
  set_zero(dual_);
}

template <class T>
void PursuitCertificate<T>::fit_unpenalised(Out<T> x, Out<T> r) {
  const ColumnSpace<T>& free = *problem_.unpenalised;
  free.fit(problem_.b, x, r);
  problem_.residual(x, r);
  const CloseFit<T> fit{problem_.a, problem_.penalty, problem_.b, x, problem_.a.floor_epsilon()};
  const bool close = norm(r) <= tol() * b_norm_ + rounding();
  if (!close || !fit.leaves_only_rounding(0, [&](Out<T> v) { free.absorb(v, {}); })) rest_ = norm(r);
}

template <class T>
void PursuitCertificate<T>::set_primal(In<T> x, In<T> r, double penalty_value) {
  x_ = x;
  r_ = r;
  r_norm_ = norm(r);
  score_.objective = penalty_value;
}

template <class T>
void PursuitCertificate<T>::offer_dual(In<T> u, In<T> c) {
  const ColumnSpace<T>* unpenalised = problem_.unpenalised;
  ++offers_;
  // The floors of the equalities need the columns' norms, and on ill-conditioned columns they can lift the bound by
  // tol.
  const auto ill_conditioned = [&] {
    return !problem_.penalty.nonnegative() && unpenalised->bound_error() > square(tol());
  };
  const bool unproven = unpenalised != nullptr && (!problem_.a.knows_norms() || ill_conditioned());
  const double scale = unproven ? 0 : scale_for(u, c);
  if (unpenalised == nullptr || scale > 0 || !worth_projecting(u, c)) return keep_if_better(u, scale);
  const Matrix<T> projected = copy_of(u);
  const Matrix<T> its_c = copy_of(c);
  projectable_ = meet_equalities(problem_.a, problem_.penalty, *unpenalised, x_, projected, its_c);
  keep_if_better(projected, scale_for(projected, its_c));
}

// feasible_scale() never enlarges a u that meets an equality only to rounding, so it is asked about u at its own size.
template <class T>
double PursuitCertificate<T>::scale_for(In<T> u, In<T> c) const {
  const double size = problem_.penalty.weighted() ? problem_.penalty.dual_norm(c) : 1;
  if (!(size > 0)) return 0;
  const double u_norm = norm(u);
  const double scale = feasible_scale(problem_.a, problem_.penalty, size, c, u_norm) / size;
  const double rounding = kEpsilon<T> * scale * u_norm * problem_.a.magnitude();
  const bool costly = problem_.penalty.grouped() && rounding > std::max(monitor_.tol() / 30, 16 * kEpsilon<T>);
  return costly ? std::max(scale, scale_column_by_column(c, u_norm)) : scale;
}

// feasible_scale() charges a group for the rounding of its longest column, though that may point across the group's c.
template <class T>
double PursuitCertificate<T>::scale_column_by_column(In<T> c, double u_norm) const {
  const Matrix<double> dual_norms = largest_dual_norms(problem_, c, kProductError * problem_.a.epsilon() * u_norm);
  double worst = 0;
  for (Index g = 0; g < dual_norms.size(); ++g) {
    if (problem_.penalty.weight(g) > 0) worst = std::max(worst, dual_norms[g] / problem_.penalty.weight(g));
  }
  return worst > 0 ? 1 / (worst * (1 + kRounding * kEpsilon<T>)) : 0;
}

template <class T>
void PursuitCertificate<T>::forget_dual() {
  bound_ = dual_norm_ = 0;
  set_zero(dual_);
}

template <class T>
double PursuitCertificate<T>::bound_at(In<T> u) const {
  return dot(u, problem_.b) - (problem_.sigma > 0 ? problem_.sigma * norm(u) : 0);
}

template <class T>
void PursuitCertificate<T>::keep_if_better(In<T> u, double scale) {
  const double bound = scale * bound_at(u);
  if (!(bound > bound_ && std::isfinite(bound))) return;
  bound_ = bound;
  argand::scale(scale, u, dual_);
  dual_norm_ = norm(dual_);
}

template <class T>
bool PursuitCertificate<T>::worth_projecting(In<T> u, In<T> c) {
  return projectable_ && projection_is_due(offers_, projected_at_, [&] {
           const double hoped = bound_at(u) / problem_.penalty.dual_norm(c);
           return std::abs(score_.objective - hoped) <= monitor_.tol() * score_.objective;
         });
}

template <class T>
double PursuitCertificate<T>::slack(double epsilon) const {
  if (problem_.sigma > 0) return tol() * problem_.sigma + kResidualFloor * epsilon * b_norm_;
  return std::min(tol() * b_norm_,
                  tol() * rest_ + exact_fit_floor(b_norm_, b_norm_,
                                                  std::max({epsilon, problem_.b_epsilon, problem_.a.floor_epsilon()})));
}

// The slack's rounding floor grows with all of b, so it cannot excuse an x that leaves all the rest unfitted.
template <class T>
bool PursuitCertificate<T>::misses_signal() const {
  return score_.objective == 0 && std::isfinite(rest_) && rest_ > problem_.sigma * (1 + tol());
}

template <class T>
double PursuitCertificate<T>::bound_error() const {
  const bool equalities = problem_.unpenalised != nullptr && !problem_.penalty.nonnegative();
  return equalities && bound_ > 0 && score_.objective > 0 ? problem_.unpenalised->bound_error() : 0;
}

template <class T>
double PursuitCertificate<T>::excess(double r_norm, double epsilon) const {
  return r_norm > problem_.sigma ? tol() * (r_norm - problem_.sigma) / slack(epsilon) : 0;
}

template <class T>
double PursuitCertificate<T>::gap_once_feasible() const {
  return (score_.objective + dual_norm_ * (r_norm_ - problem_.sigma) - bound_) / score_.objective;
}

// The rounded point's bound may owe something to the rounding floor, so the gap to the unrounded one counts too.
template <class T>
Score PursuitCertificate<T>::round_to_single(Out<T> x) {
  const Matrix<T> r(dual_.rows(), dual_.cols());
  const auto excess_at = [&](In<T> at) {
    problem_.residual(at, r);
    set_primal(at, r);
    return excess(r_norm_, kEpsilon<float>);
  };
  round_primal(problem_.a, x, excess_at, tol());
  double error = excess_at(x);
  const double objective = score_.objective;
  const auto gap_to = [&](double bound) { return objective > 0 ? 1 - bound / objective : 0; };
  const auto size_of_gap = [&](In<T> u) { return std::abs(gap_to(bound_at(u))); };
  error = std::max({error, misses_signal() ? 1 : std::abs(gap_to(bound_)) + bound_error(),
                    round_dual(problem_.a, problem_.penalty, 1, dual_, size_of_gap, tol())});
  const double gap = gap_to(bound_at(dual_));
  return {objective, error <= tol() ? std::max(gap, 0.0) : error, error};
}

template <class T>
const Score& PursuitCertificate<T>::score() {
  const double objective = score_.objective;
  double gap = 0;
  double mismatch = 0;
  if (objective > 0) {
    gap = (objective - bound_) / objective;
    const double of_residual = (problem_.sigma * dual_norm_ - dot(dual_, r_)) / objective;
    mismatch = std::abs(gap - of_residual) + std::abs(of_residual);
  } else if (excess(r_norm_) <= tol() && !misses_signal()) {
    forget_dual();
  } else {
    mismatch = 1;
  }
  score_.gap = score_.error = std::max(mismatch, excess(r_norm_));
  distance_ = std::max(mismatch, r_norm_ > problem_.sigma ? (r_norm_ - problem_.sigma) / b_norm_ : 0);
  if (!std::isfinite(r_norm_)) score_.gap = score_.error = distance_ = kInfinity;
  if (score_.error > tol()) return score_;

  const double size = product_size(problem_.a, x_);
  if (size == 0 && r_norm_ <= problem_.sigma + rounding()) {
    score_.gap = score_.error = 0;
    return score_;
  }
  // Rounding adds this much to the residual, and to b as the dual point sees it.
  const double noise = problem_.a.epsilon() * (b_norm_ + size);
  const double along = problem_.a.alignment(problem_.b.size());
  if (objective > 0) mismatch += kRounding * kEpsilon<T> + along * kEpsilon<T> * b_norm_ * dual_norm_ / objective;
  if (objective > 0) mismatch += (problem_.a.epsilon() - kEpsilon<T>)*size * dual_norm_ / objective;
  const double r_at_most = std::sqrt(square(r_norm_) + noise * (std::min(along, 1.0) * r_norm_ + noise / 4));
  score_.error = std::max(mismatch + bound_error(), excess(problem_.sigma > 0 ? r_at_most : r_norm_ + noise));
  score_.gap = judged(objective, gap, score_.error, problem_.unpenalised != nullptr ? tol() : kInfinity).gap;
  return score_;
}

#define ARGAND_INSTANTIATE(T)                                                   \
  template Matrix<double> largest_dual_norms(const Pursuit<T>&, In<T>, double); \
  template class PursuitCertificate<T>;
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
