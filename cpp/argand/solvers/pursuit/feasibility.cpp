#include "argand/solvers/pursuit/feasibility.hpp"

#include <cmath>
#include <numeric>

#include "argand/kernels/vectors.hpp"
#include "argand/solvers/lasso_methods.hpp"

namespace argand {
namespace {

// True if the fit comes with a certificate of its own.
template <class T>
bool fit_every_column(const Pursuit<T>& problem, const Monitor& outer, Matrix<T>& x, Out<T> r) {
  List<Index> all(problem.a.cols());
  std::iota(all.begin(), all.end(), 0);
  const ColumnSpace<T> columns(problem.a, std::move(all));
  if (!problem.penalty.nonnegative()) {
    columns.fit(problem.b, x, r);
    return false;
  }
  const Penalty<T> ungrouped(x.rows(), {}, {}, true);
  const Lasso<T> fit{problem.a, ungrouped, problem.b, problem.correlation, 0, 0, &columns, problem.siblings};
  Monitor monitor = outer.inner(100 * kEpsilon<T>, Limits{}.max_iter);
  LassoCertificate<T> certificate(fit, monitor, r);
  automatic<T>({fit, {}, x, certificate, monitor});
  problem.residual(x, r);
  return monitor.score().gap <= std::sqrt(kEpsilon<T>) / 100;
}

}  // namespace

template <class T>
bool refute(const PursuitRun<T>& run, double margin) {
  const Pursuit<T>& problem = run.problem;
  PursuitCertificate<T>& certificate = run.certificate;
  const double enough = problem.sigma + margin * certificate.b_norm() + 4 * certificate.rounding();
  if (certificate.residual_norm() <= enough) return false;

  auto x = zeros<T>(run.x.rows(), run.x.cols());
  const Matrix<T> r(problem.b.rows(), problem.b.cols());
  const bool certified = fit_every_column(problem, run.monitor, x, r);
  const double least = norm(r);
  if (!(least > enough)) return false;

  // Otherwise the proof is that no column can shorten r, which a fit that was cut short would fail.
  const Matrix<T> c(x.rows(), x.cols());
  problem.a.op().adjoint(r, c);
  const double pull = Penalty<T>(x.rows(), {}, {}, problem.penalty.nonnegative()).dual_norm(c);
  const double negligible = problem.a.magnitude() * (std::sqrt(kEpsilon<T>) * least + certificate.rounding());
  if (!certified && !(pull <= negligible)) return false;

  copy(x, run.x);
  certificate.forget_dual();
  certificate.set_primal(run.x, r);
  run.monitor.begin(run.monitor.method(), 1);
  run.monitor.keep_going(certificate.score());
  run.monitor.stop(Status::kInfeasible);
  return true;
}

#define ARGAND_INSTANTIATE(T) template bool refute(const PursuitRun<T>&, double);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
