// One run of FISTA in which lam is steered towards |r| = sigma, in place of a LASSO for each guess at it.
//
// Any x behaves as the LASSO's answer would for the level <A^H r, x> / penalty(x), and |r| is nearly proportional to
// that level. So scaling it by sigma / |r| aims at the right lam even while x lags far behind.
#include "argand/solvers/pursuit/fista.hpp"

#include "argand/kernels/vectors.hpp"
#include "argand/solvers/lasso/proximal_gradient.hpp"
#include "argand/solvers/pursuit/repair.hpp"

namespace argand {
namespace {

constexpr double kLargestChange = 4;  // of the level, in one step
constexpr Index kReview = 30;         // iterations, in which the error must fall
constexpr double kLeastFall = 0.2;    // to this share

}  // namespace

template <class T>
void pursuit_fista(const PursuitRun<T>& run) {
  const Pursuit<T>& problem = run.problem;
  PursuitCertificate<T>& certificate = run.certificate;
  Lasso<T> lasso = problem.lasso(problem.penalty.dual_norm(problem.correlation) * problem.sigma / certificate.b_norm());
  if (!std::isnormal(lasso.lam)) return;
  Repair<T> repair(run);
  Index steps = 0;
  double least = kInfinity;
  double reviewed = kInfinity;
  run.monitor.begin("fista", 2 * kReview);
  steered_fista(lasso, run.x, [&](Out<T> r, In<T> c, double penalty) {
    certificate.set_primal(run.x, r, penalty);
    certificate.offer_dual(r, c);
    repair.attempt(r);
    if (!run.monitor.keep_going(certificate.score())) return false;
    const double level = penalty > 0 ? dot(c, run.x) / penalty : 0;
    const double change = problem.sigma / certificate.residual_norm();
    if (level > 0) lasso.lam = level * std::clamp(change, 1 / kLargestChange, kLargestChange);
    least = std::min(least, certificate.distance());
    return steps++ % kReview != 0 || least < kLeastFall * std::exchange(reviewed, least);
  });
}

ARGAND_FOR_EACH_SCALAR(ARGAND_METHOD, pursuit_fista, PursuitRun)

}  // namespace argand
