// One run of FISTA in which lam is steered towards |r| = sigma, in place of a LASSO for each guess at it.
//
// |r| is nearly proportional to the lam at which x behaves as a LASSO's answer. So scaling that lam by sigma / |r|
// aims at the right lam even while x lags far behind.
#include "argand/solvers/pursuit/fista.hpp"

#include "argand/kernels/vectors.hpp"
#include "argand/solvers/lasso/proximal_gradient.hpp"
#include "argand/solvers/pursuit/restoration.hpp"

namespace argand {
namespace {

constexpr double kLargestChange = 4;  // of lam, in one step
constexpr Index kReview = 30;         // iterations, in which the error must fall
constexpr double kLeastFall = 0.2;    // to this share

}  // namespace

template <class T>
void pursuit_fista(const PursuitRun<T>& run) {
  const Pursuit<T>& problem = run.problem;
  PursuitCertificate<T>& certificate = run.certificate;
  Lasso<T> lasso = problem.lasso(problem.penalty.dual_norm(problem.correlation) * problem.sigma / certificate.b_norm());
  if (!std::isnormal(lasso.lam)) return;
  Restoration<T> restoration(run);
  Index steps = 0;
  double least = kInfinity;
  double reviewed = kInfinity;
  const auto aim = [&](const PathPoint& point, double distance) {
    const double change = problem.sigma / point.residual_norm;
    if (point.lam > 0) lasso.lam = point.lam * std::clamp(change, 1 / kLargestChange, kLargestChange);
    least = std::min(least, distance);
    return steps++ % kReview != 0 || least < kLeastFall * std::exchange(reviewed, least);
  };
  const auto offer = [&](In<T> r, In<T> c, double penalty) {
    certificate.set_primal(run.x, r, penalty);
    certificate.offer_dual(r, c);
  };
  const auto score_exactly = [&] {
    const Matrix<T> r(problem.b.rows(), run.x.cols());
    const Matrix<T> c(run.x.rows(), run.x.cols());
    lasso.correlate(run.x, r, c);
    offer(r, c, problem.penalty.value(run.x));
    return certificate.score();
  };
  const auto observe = [&](const Score& estimate, FunctionRef<PathPoint()> locate) {
    if (!run.monitor.keep_going(estimate, score_exactly)) return false;
    const PathPoint point = locate();
    return aim(point, std::max(estimate.gap, std::abs(1 - problem.sigma / point.residual_norm)));
  };
  run.monitor.begin("fista", 2 * kReview);
  steered_fista(lasso, run.x, run.monitor.tol(), observe, [&](Out<T> r, In<T> c, double penalty) {
    offer(r, c, penalty);
    restoration.attempt(r);
    return run.monitor.keep_going(certificate.score()) &&
           aim(path_point<T>(run.x, r, c, penalty), certificate.distance());
  });
}

ARGAND_FOR_EACH_SCALAR(ARGAND_METHOD, pursuit_fista, PursuitRun)

}  // namespace argand
