#include "argand/problems/to_single.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "argand/kernels/vectors.hpp"
#include "argand/operators/kinds.hpp"
#include "argand/problems/dual_constraint.hpp"

namespace argand {
namespace {

constexpr double kDither = kEpsilon<float> / 4;  // relative: it flips the entries that lie near a midpoint
constexpr double kLargeShare = 1.0 / 16;         // of the largest entry
constexpr double kFeedbackIterations = 50;

// Many where they cost next to nothing.
template <class T>
Index attempts_for(const Prepared<T>& a) {
  constexpr double kBudget = 3e7;  // multiply-adds
  return static_cast<Index>(std::clamp(kBudget / Costs<T>(a.op()).iteration(), 10.0, 1000.0));
}

// out = factor x in single precision. Attempt 0 rounds to nearest.
template <class T>
void round(double factor, In<T> x, Index attempt, Out<T> out) {
  fill_random(out, attempt);
  out.parts() =
      x.parts() * static_cast<Real<T>>(factor) * (1 + static_cast<Real<T>>(attempt > 0 ? kDither : 0) * out.parts());
  round_to_nearest<T>(1, out, out);
}

// Small entries round more finely, so they can take up the error that rounding the large ones leaves in A x. None of
// them changes its sign. False if there are none.
template <class T>
bool round_with_feedback(const Prepared<T>& a, In<T> exact, Out<T> out) {
  const double large = kLargeShare * largest_part(exact);
  const ColumnSpace<T> small(a, indices_where(exact.rows(), [&](Index j) {
                               const double size = largest_part(exact.row_range(j, 1));
                               return size > 0 && size < large;
                             }));
  if (small.which().empty()) return false;
  const Matrix<T> change(exact.rows(), exact.cols());
  const Matrix<T> error(a.rows(), exact.cols());
  round_to_nearest<T>(1, exact, out);
  combine(1, exact, -1, out, change);
  a.op().apply(change, error);
  set_zero(change);
  small.absorb(error, change, {kFeedbackIterations});
  change.array() = (2 * change.array().abs() < out.array().abs()).select(change.array(), T{0});
  combine(1, out, 1, change, out);
  round_to_nearest<T>(1, out, out);
  return true;
}

// The norms of the columns, where they are not known and cost no more than the attempts. Otherwise it is empty.
template <class T>
Matrix<T> measured_lengths(const Prepared<T>& a) {
  if (a.knows_norms() || a.cols() > attempts_for(a)) return {};
  Matrix<T> lengths(a.cols());
  const Matrix<T> column(a.rows());
  for (Index j = 0; j < a.cols(); ++j) {
    a.columns({&j, 1}, column);
    lengths[j] = static_cast<Real<T>>(norm(column));
  }
  return lengths;
}

}  // namespace

template <class T>
double round_primal(const Prepared<T>& a, Out<T> x, Shortfall<T> shortfall, double goal) {
  const Matrix<T> exact = copy_of(x);
  const Matrix<T> trial(x.rows(), x.cols());
  double least = kInfinity;
  for (Index attempt = 0; attempt < attempts_for(a) && least > goal; ++attempt) {
    if (attempt != 1 || !round_with_feedback<T>(a, exact, trial)) round(1, exact, attempt, trial);
    const double own = shortfall(trial);
    if (attempt > 0 && !(own < least)) continue;
    least = own;
    copy(trial, x);
  }
  return least;
}

template <class T>
double round_dual(const Prepared<T>& a, const Penalty<T>& penalty, double lam, Out<T> u, Shortfall<T> shortfall,
                  double goal, double fullness) {
  const Matrix<T> exact = copy_of(u);
  const Matrix<T> trial(u.rows(), u.cols());
  const Matrix<T> c(a.cols(), u.cols());
  set_zero(u);
  double least = shortfall(u);
  const double most = (1 - kRoundingRoom) / std::max(fullness, 1 - kRoundingRoom);
  const double limit = penalty.weighted() ? lam * (1 - kRoundingRoom / 2) : lam;
  double factor = most;
  const Matrix<T> lengths = measured_lengths(a);
  std::optional<Prepared<T>> measured;  // which stands for A in the floors
  if (!lengths.empty()) measured.emplace(make_diagonal<T>(lengths), false);
  for (Index attempt = 0; attempt < 2 * attempts_for(a) && least > goal; ++attempt) {
    const bool whole = attempt % 2 == 1;  // every other point gives no way, in case its rounding happens to suit
    round(whole ? most : factor, exact, attempt, trial);
    a.op().adjoint(trial, c);
    const double c_error = measured ? a.op().structure().accuracy * a.magnitude() * norm(trial) : 0;
    const double size = (measured ? measured->unit() : 1) * norm(trial);
    const double room = feasible_scale(measured ? *measured : a, penalty, limit, c, size, c_error, kEpsilon<float>);
    // Each point rounds differently. After a miss it gives way by a little more, and after a hit it wins some back.
    if (!whole) factor = room < 1 ? factor * std::pow(room, 1.25) : std::min(std::sqrt(factor), most);
    if (const double own = room < 1 ? kInfinity : shortfall(trial); own < least) {
      least = own;
      copy(trial, u);
    }
  }
  return least;
}

#define ARGAND_INSTANTIATE(T)                                                     \
  template double round_primal(const Prepared<T>&, Out<T>, Shortfall<T>, double); \
  template double round_dual(const Prepared<T>&, const Penalty<T>&, double, Out<T>, Shortfall<T>, double, double);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
