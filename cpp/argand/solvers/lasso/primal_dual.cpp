// The relaxed primal-dual method (Chambolle and Pock, 2011; Condat, 2013). Its dual variable is a running mean of the
// residuals, so it proves more than the last of them does. Two products an iteration give the step and the certificate.
#include <cmath>

#include "argand/kernels/vectors.hpp"
#include "argand/linear/majorant.hpp"
#include "argand/solvers/lasso/methods.hpp"

namespace argand {
namespace {

constexpr double kRelaxation = 1.5;
constexpr double kFirstShare = 0.1;
constexpr double kBalance = 0.25;  // a step's curvature overstates the least one
constexpr double kLeastShare = 1e-3;
constexpr Index kFirstReview = 10;
template <class T>
constexpr Index kPatience = sizeof(Real<T>) == 4 ? 50 : 200;

}  // namespace

// The dual step is `share`, and the primal one is 1 / (share |A|^2). The best share is about the square root of the
// least curvature that matters over the largest, and the steps themselves soon lie along that direction.
template <class T>
void lasso_primal_dual(const LassoRun<T>& run) {
  const Lasso<T>& problem = run.problem;
  const Prepared<T>& a = problem.a;
  run.monitor.begin("primal_dual", kPatience<T>);
  const Out<T> x = run.x;
  const Matrix<T> c(x.rows(), x.cols());
  const Matrix<T> r(problem.b.rows(), x.cols());
  problem.correlate(x, r, c);
  if (!run.monitor.keep_going(run.certificate.update(x, r, c))) return;

  const double bound = a.cached("majorant", 0, [&] { return Majorant<T>(a.gram(), a.cols()); }).bound;
  const Matrix<T> u(r.rows(), r.cols());
  // The relaxed point, which is not sparse.
  const auto old_x = copy_of<T>(x);
  const auto old_c = copy_of<T>(c);
  const auto old_r = copy_of<T>(r);
  const auto old_u = copy_of<T>(r);
  double share = kFirstShare;
  for (Index k = 1, review = kFirstReview;; ++k) {
    const double step = 1 / (share * bound);
    const double kept = 1 / (1 + step * problem.ridge);
    const double penalty = problem.penalty.sum_over_pieces(x.cols(), [&](Index first, Index count) {
      const Out<T> rows = x.row_range(first, count);
      combine(kept, old_x.row_range(first, count), kept * step, old_c.row_range(first, count), rows);
      return problem.penalty.shrink(rows, kept * step * problem.lam, rows, {}, first);
    });
    problem.residual(x, r);
    combine(1 / (1 + share), old_u, 2 * share / (1 + share), r, -share / (1 + share), old_r, u);
    a.op().adjoint(u, c);
    run.certificate.set_primal(x, r, penalty);
    run.certificate.offer_dual(u, c);
    if (!run.monitor.keep_going(run.certificate.score())) return;

    if (k == review) {
      review += review / kReviewSpacing;
      const auto distance = [](In<T> one, In<T> other) { return std::sqrt(squared_distance(one, other)); };
      const double wanted = kBalance * distance(r, old_r) / (distance(x, old_x) * std::sqrt(bound));
      if (std::isfinite(wanted)) share = std::sqrt(share * std::clamp(wanted, kLeastShare, 1.0));
    }
    const auto relax = [](Out<T> old, In<T> now) { combine(1 - kRelaxation, old, kRelaxation, now, old); };
    relax(old_x, x);
    relax(old_c, c);
    relax(old_r, r);
    relax(old_u, u);
  }
}

ARGAND_FOR_EACH_SCALAR(ARGAND_METHOD, lasso_primal_dual, LassoRun)

}  // namespace argand
