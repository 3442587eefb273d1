#include "argand/solvers/pursuit/restoration.hpp"

#include <algorithm>
#include <cmath>

#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/problems/dual_constraint.hpp"

namespace argand {
namespace {

constexpr double kShareOfTol = 0.8;   // that the gap may take to first order, which leaves the rest for the second
constexpr double kNearEnough = 1e-4;  // to sigma, for the residual of a certified x to be left as it is
constexpr double kFitIterations = 100;
constexpr Index kBackOff = 8;  // after a failure it waits for this fraction of the calls so far

}  // namespace

template <class T>
void Restoration<T>::attempt(Out<T> r) {
  PursuitCertificate<T>& certificate = run_.certificate;
  const double tol = run_.monitor.tol();
  if (++calls_ < next_attempt_ || run_.problem.sigma == 0 || !(certificate.gap_once_feasible() < kShareOfTol * tol))
    return;
  const double sigma = run_.problem.sigma;
  if (certificate.score().error <= tol && std::abs(certificate.residual_norm() - sigma) <= kNearEnough * sigma) return;
  next_attempt_ = calls_ + calls_ / kBackOff;
  const Matrix<T> x = copy_of(run_.x);
  const Matrix<T> its_r = copy_of(r);
  if (!move_onto_constraint(x, its_r)) return;
  certificate.set_primal(x, its_r);
  if (certificate.score().error <= tol) {
    copy(x, run_.x);
    copy(its_r, r);
  }
  certificate.set_primal(run_.x, r);
}

template <class T>
bool Restoration<T>::move_onto_constraint(Out<T> x, Out<T> r) const {
  const Pursuit<T>& problem = run_.problem;
  // Cancellation within A x blurs the residual by more than the floor allows for.
  const double blur = kEpsilon<T> * std::max(0.0, product_size(problem.a, x) - run_.certificate.b_norm());
  const double aim = std::max(problem.sigma - 2 * blur, 0.0);
  const bool outside = norm(r) > aim;
  const Matrix<T> far_x = outside ? copy_of(x) : zeros<T>(x.rows(), x.cols());
  const Matrix<T> far_r = copy_of<T>(outside ? r : problem.b);
  if (outside) {
    const Matrix<Real<T>> sizes(x.rows());
    squared_row_norms(x, false, sizes.data());
    List<Index> support = indices_where(x.rows(), [&](Index j) { return sizes[j] > 0; });
    ColumnSpace<T>(problem.a, std::move(support)).absorb(far_r, far_x, {kFitIterations, aim});
  }

  // The least step t in [0, 1] at which |r + t change| = aim, or else the whole.
  combine(1, far_r, -1, r, far_r);
  const double slope = dot(r, far_r);
  const double surplus = squared_norm(r) - square(aim);
  const double root = std::sqrt(square(slope) - squared_norm(far_r) * surplus);
  const double step = outside ? surplus / (root - slope) : (root - slope) / squared_norm(far_r);
  const double t = step >= 0 && step < 1 ? step : outside ? 1 : 0;
  if (t == 0) return false;
  combine(1, far_x, -1, x, far_x);
  combine(1, x, t, far_x, x);
  if (problem.penalty.nonnegative()) problem.penalty.shrink(x, 0, x);
  problem.residual(x, r);
  return true;
}

ARGAND_FOR_EACH_SCALAR(ARGAND_CLASS, Restoration)

}  // namespace argand
