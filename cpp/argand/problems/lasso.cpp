#include "argand/problems/lasso.hpp"

#include <algorithm>
#include <cmath>

#include "argand/kernels/vectors.hpp"
#include "argand/problems/dual_constraint.hpp"
#include "argand/problems/exact_fit.hpp"
#include "argand/problems/to_single.hpp"

namespace argand {
namespace {

// Where a close fit leaves single precision unable to tell whether the gap is met, the same single-precision x and u
// are judged in double. `regulariser` is the objective less its residual term, and `bound` is corrected.
template <class T>
Score score_in_double(const Lasso<T>& problem, In<T> x, In<T> u, double regulariser, double& bound) {
  const Matrix<Wide<T>> r(u.rows(), u.cols());
  const Matrix<Wide<T>> wide_u(u.rows(), u.cols());
  convert(problem.b, r);
  convert(u, wide_u);
  bound = dot(wide_u, r) - squared_norm(wide_u) / 2;
  const Matrix<T> column(u.rows());
  double borrowed = 0;  // what the bound owes to equalities that hold only to rounding
  for (Index j = 0; j < x.rows(); ++j) {
    if (largest_part(x.row_range(j, 1)) == 0) continue;
    problem.a.op().columns({&j, 1}, column);
    const bool unpenalised = problem.lam * problem.penalty.weight(problem.penalty.block_of(j)) == 0;
    for (Index k = 0; k < x.cols(); ++k) {
      for (Index i = 0; i < r.rows(); ++i) {
        const auto term = static_cast<Wide<T>>(column[i]) * static_cast<Wide<T>>(x(j, k));
        r(i, k) -= term;
        if (unpenalised) borrowed += real_product(wide_u(i, k), term);
      }
    }
  }
  const double objective = squared_norm(r) / 2 + regulariser;
  const double gap = 1 - bound / objective;
  return {objective, std::max(gap, 0.0), std::max(gap, std::abs(gap + borrowed / objective)) + kRounding * kEpsilon<T>};
}

}  // namespace

template <class T>
void Lasso<T>::correlate(In<T> x, Out<T> r, Out<T> c) const {
  if (largest_part(x) == 0) {
    copy(b, r);
    copy(correlation, c);
  } else {
    residual(x, r);
    a.op().adjoint(r, c);
  }
}

template <class T>
LassoCertificate<T>::LassoCertificate(const Lasso<T>& problem, const Monitor& monitor, Out<T> dual)
    : problem_(problem), monitor_(monitor), dual_(dual), b_norm_(norm(problem.b)) {
  forget_dual();
}

template <class T>
void LassoCertificate<T>::set_primal(In<T> x, In<T> r, double penalty_value) {
  x_ = x;
  const double squared = squared_norm(r);
  r_norm_ = std::sqrt(squared);
  penalty_term_ = penalty_value != 0 ? problem_.lam * penalty_value : 0;
  score_.objective = squared / 2 + penalty_term_;
  if (problem_.ridge > 0) score_.objective += problem_.ridge * squared_norm(x) / 2;
}

template <class T>
void LassoCertificate<T>::offer_dual(In<T> u, In<T> c, double c_error) {
  const auto& [a, penalty, b, correlation, lam, ridge, unpenalised, siblings] = problem_;
  ++offers_;
  double scale = 0;
  const bool unproven = unpenalised != nullptr && !a.knows_norms();  // the equalities' floors need the columns' norms
  double bound = bound_at(u, unproven ? 0 : feasible_scale(a, penalty, lam, c, norm(u), c_error), scale);
  if (ridge > 0) {
    const double whole = ridge_bound(u, c, c_error);
    if (whole > bound) return keep_if_better(u, 1, whole);
  } else if (unpenalised != nullptr && (scale == 0 || overshoots(bound)) && worth_projecting(u, c)) {
    if (overshoots(bound_)) forget_dual();
    const Matrix<T> projected = copy_of(u);
    const Matrix<T> its_c = copy_of(c);
    projectable_ = meet_equalities(a, penalty, *unpenalised, x_, projected, its_c);
    bound = bound_at(projected, feasible_scale(a, penalty, lam, its_c, norm(projected)), scale);
    return keep_if_better(projected, scale, bound);
  }
  keep_if_better(u, scale, bound);
}

// Any u is feasible, at a price. Lowering the threshold allows for the rounding of c.
template <class T>
double LassoCertificate<T>::ridge_bound(In<T> u, In<T> c, double c_error) const {
  const double rounding = kProductError * problem_.a.epsilon() * problem_.a.magnitude() * norm(u) + c_error;
  const Matrix<T> excess(c.rows(), c.cols());
  problem_.penalty.shrink(c, problem_.lam * (1 - kRounding * kEpsilon<T>), excess);
  return dot(u, problem_.b) - squared_norm(u) / 2 - square(norm(excess) + rounding) / (2 * problem_.ridge);
}

// The best value of <s u, b> - |s u|^2 / 2 for s in [0, min(1, most_scale)], and that s. Since u is never
// enlarged, an entry of c that is known to be within its limit may be given as 0.
template <class T>
double LassoCertificate<T>::bound_at(In<T> u, double most_scale, double& scale) const {
  const double along = dot(u, problem_.b);
  const double squared = squared_norm(u);
  scale = along > 0 && squared > 0 ? std::min({1.0, most_scale, along / squared}) : 0;
  return scale > 0 ? scale * (along - scale * squared / 2) : 0;
}

template <class T>
void LassoCertificate<T>::keep_if_better(In<T> u, double scale, double bound) {
  if (!(bound > bound_ && std::isfinite(bound))) return;
  bound_ = bound;
  argand::scale(scale, u, dual_);
}

// Equalities that hold only to rounding can lift a bound above the objective, which then proves nothing.
template <class T>
bool LassoCertificate<T>::overshoots(double bound) const {
  return bound > score_.objective * (1 + monitor_.tol() / 4);
}

template <class T>
void LassoCertificate<T>::forget_dual() {
  bound_ = 0;
  set_zero(dual_);
}

template <class T>
bool LassoCertificate<T>::worth_projecting(In<T> u, In<T> c) {
  return projectable_ && projection_is_due(offers_, projected_at_, [&] {
           double scale = 0;
           const double hoped = bound_at(u, problem_.lam / problem_.penalty.dual_norm(c), scale);
           return problem_.lam > 0 && score_.objective - hoped <= monitor_.tol() * score_.objective;
         });
}

template <class T>
const Score& LassoCertificate<T>::update(In<T> x) {
  const Matrix<T> r(problem_.b.rows(), x.cols());
  const Matrix<T> c(x.rows(), x.cols());
  problem_.correlate(x, r, c);
  return update(x, r, c);
}

// The objective that rounding alone can leave, given the `size` of the terms of A x.
template <class T>
double LassoCertificate<T>::exact_fit(double size, double epsilon) const {
  return square(exact_fit_floor(b_norm_, size, epsilon)) / 2;
}

// A large unpenalised part of b raises the floor of an exact fit, and must not hide what the other columns could fit.
template <class T>
bool LassoCertificate<T>::misses_no_signal(double epsilon) const {
  const Prepared<T>& a = problem_.a;
  const Penalty<T>& penalty = problem_.penalty;
  const ColumnSpace<T>* free = problem_.unpenalised;
  if (free == nullptr || (std::ssize(free->which()) == a.cols() && !penalty.nonnegative())) return true;
  const CloseFit<T> fit{a, penalty, problem_.b, x_, epsilon};
  if (penalty_term_ > square(fit.penalised_floor()) / 2) return false;
  return fit.leaves_only_rounding(problem_.lam, [&](Out<T> r) {
    if (!penalty.nonnegative()) free->absorb(r, {});  // under x >= 0 no least-squares fit has settled their entries
  });
}

template <class T>
bool LassoCertificate<T>::is_exact() const {
  const Prepared<T>& a = problem_.a;
  const auto checked_size = [&] { return checked_product_size(a, x_); };
  return is_exact_fit(std::sqrt(2 * score_.objective), b_norm_, product_size(a, x_), checked_size, a.floor_epsilon()) &&
         misses_no_signal(a.floor_epsilon());
}

template <class T>
double LassoCertificate<T>::bound_error() const {
  const bool equalities = problem_.unpenalised != nullptr && !problem_.penalty.nonnegative();
  return equalities && bound_ > 0 ? problem_.unpenalised->bound_error() : 0;
}

// The rounded point's bound may owe something to the rounding floor, so the gap to the unrounded one counts too.
template <class T>
Score LassoCertificate<T>::round_to_single(Out<T> x) {
  const Matrix<T> r(dual_.rows(), dual_.cols());
  const Matrix<T> c(x.rows(), x.cols());
  const auto objective_at = [&](In<T> at) {
    problem_.residual(at, r);
    set_primal(at, r);
    return score_.objective;
  };
  double floor = exact_fit(checked_product_size(problem_.a, x), kEpsilon<float>);
  if (objective_at(x) > floor || !misses_no_signal(kEpsilon<float>)) floor = 0;
  const double goal = std::max(floor, bound_ * (1 + kPrimalShare * monitor_.tol()));
  const double objective = round_primal(problem_.a, x, objective_at, goal);
  const auto gap_at = [&](In<T> u) {
    if (problem_.ridge == 0) return 1 - (dot(u, problem_.b) - squared_norm(u) / 2) / objective;
    problem_.a.op().adjoint(u, c);
    return 1 - ridge_bound(u, c, 0) / objective;
  };
  const double gap = problem_.ridge > 0
                         ? round_primal(problem_.a, dual_, gap_at, monitor_.tol())
                         : round_dual(problem_.a, problem_.penalty, problem_.lam, dual_, gap_at, monitor_.tol());
  if (objective <= floor) return {objective, 0, 0};
  return judged(objective, gap, std::max(gap, 1 - bound_ / objective) + bound_error(), monitor_.tol());
}

template <class T>
const Score& LassoCertificate<T>::score() {
  const double objective = score_.objective;
  const double gap = objective > 0 ? (objective - bound_) / objective : 0;
  score_.gap = std::max(gap, 0.0);
  score_.error = std::abs(gap);
  const bool may_be_rounding = objective <= exact_fit(kInfinity, problem_.a.floor_epsilon());
  const bool equalities = problem_.unpenalised != nullptr;
  if (score_.error > std::max(monitor_.tol(), kFinestTol * kEpsilon<T>) && !may_be_rounding && !equalities)
    return score_;

  const double size = product_size(problem_.a, x_);
  if ((may_be_rounding && is_exact()) || (size == 0 && score_.error + bound_error() <= kEpsilon<T>)) {
    score_.gap = score_.error = 0;
  } else {
    // The residual is off by about this much.
    const double noise = problem_.a.epsilon() * (b_norm_ + size);
    const double along = r_norm_ * problem_.a.alignment(problem_.b.size());
    const double rounding = noise * (along + noise / 2) / objective;
    const bool undecided = score_.error + rounding > monitor_.tol() && score_.error < monitor_.tol() + rounding;
    if (undecided && !std::is_same_v<T, Wide<T>> && problem_.ridge == 0 && rounding < 0.1 &&
        problem_.a.op().structure().stored) {
      score_ = score_in_double(problem_, x_, dual_, objective - square(r_norm_) / 2, bound_);
      r_norm_ = std::sqrt(std::max(0.0, square(r_norm_) + 2 * (score_.objective - objective)));
    } else {
      score_.error += kRounding * kEpsilon<T> + rounding;
    }
    if (equalities) score_ = judged(score_.objective, score_.gap, score_.error + bound_error(), monitor_.tol());
  }
  return score_;
}

ARGAND_FOR_EACH_SCALAR(ARGAND_STRUCT, Lasso)
ARGAND_FOR_EACH_SCALAR(ARGAND_CLASS, LassoCertificate)

}  // namespace argand
