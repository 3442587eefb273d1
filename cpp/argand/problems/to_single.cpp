#include "argand/problems/to_single.hpp"

#include <algorithm>
#include <cmath>

#include "argand/kernels/vectors.hpp"
#include "argand/problems/dual_constraint.hpp"

namespace argand {
namespace {

constexpr double kDither = kEpsilon<float> / 4;  // relative: it flips the entries that lie near a midpoint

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

}  // namespace

template <class T>
double round_primal(const Prepared<T>& a, Out<T> x, Shortfall<T> shortfall, double goal) {
  const Matrix<T> exact = copy_of(x);
  const Matrix<T> trial(x.rows(), x.cols());
  double least = kInfinity;
  for (Index attempt = 0; attempt < attempts_for(a) && least > goal; ++attempt) {
    round(1, exact, attempt, trial);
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
  for (Index attempt = 0; attempt < attempts_for(a) && least > goal; ++attempt) {
    round(factor, exact, attempt, trial);
    a.op().adjoint(trial, c);
    const double room = feasible_scale(a, penalty, limit, c, norm(trial), 0, kEpsilon<float>);
    // Each point rounds differently. After a miss it gives way by a little more, and after a hit it wins some back.
    factor = room < 1 ? factor * std::pow(room, 1.25) : std::min(std::sqrt(factor), most);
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
