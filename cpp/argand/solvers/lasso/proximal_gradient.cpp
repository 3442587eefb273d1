// ISTA and FISTA.
//
// A long run from x = 0 takes its first steps in single precision, at half the cost, until they shrink to its rounding
// error. It then carries on in double with the same momentum. Only scores worked out in double can end a solve.
#include "argand/solvers/lasso/proximal_gradient.hpp"

#include "argand/solvers/lasso/methods.hpp"
#include "argand/solvers/lasso/proximal_step.hpp"

namespace argand {
namespace {

// Single precision gives up sooner, since a finish in double takes over from it.
template <class T>
constexpr Index kPatience = sizeof(Real<T>) == 4 ? 25 : 100;

constexpr Index kLeastForSingle = 4096;  // unknowns: with fewer, a second plan and the change of precision cost more
constexpr double kLeastResolution = 8;   // of a step in single precision: below it, rounding steers the next

// Null where there is no such operator, or it would not pay.
template <class T>
const Prepared<Narrow<T>>* in_single(const Lasso<T>& problem) {
  const Prepared<T>& a = problem.a;
  if (problem.correlation.size() < kLeastForSingle || !problem.penalty.unpenalised().empty() ||
      !safe_in_single(a.magnitude()) || !safe_in_single(norm(problem.b))) {
    return nullptr;
  }
  const auto make = [&] {
    auto op = a.op().in_single();
    return op ? std::make_unique<const Prepared<Narrow<T>>>(std::move(op), false) : nullptr;
  };
  const auto* single = a.cached("single", 0, make).get();
  return single != nullptr && single->unit() == 1 ? single : nullptr;
}

// Steps from x = 0 in single precision, with x following, and then leaves the run in `iteration`. That stays empty if
// `observe` ended the run.
template <class T>
void start_in_single(const Lasso<T>& problem, const Prepared<Narrow<T>>& a, Matrix<T>& x, double tol,
                     EstimateObserver observe, std::optional<ProximalGradient<T>>& iteration) {
  using S = Narrow<T>;
  const Matrix<float> weights = converted<float>(problem.penalty.weights());
  const Penalty<S> penalty(x.rows(), weights, problem.penalty.labels(), problem.penalty.nonnegative());
  const Matrix<S> b = converted<S>(problem.b);
  const Matrix<S> correlation = converted<S>(problem.correlation);
  const Matrix<S> dual(b.rows(), b.cols());
  Lasso<S> rough{a, penalty, b, correlation, problem.lam, problem.ridge};
  Matrix<S> rough_x = zeros<S>(x.rows(), x.cols());
  ProximalGradient<S> steps(rough, rough_x, kInfinity);
  Monitor monitor({.tol = std::max(tol, kEpsilon<S>)}, kEpsilon<S>);
  monitor.begin("fista", kPatience<S>);
  for (;;) {
    LassoCertificate<S> certificate(rough, monitor, dual);  // a new one each time, since lam may change
    const Score& score = steps.certify(certificate);
    if (!std::isfinite(score.objective)) {
      iteration.emplace(problem, x, problem.lam);
      return;
    }
    parallel_ranges(x.rows(), kGrain, 16, [&](Index first, Index count) {
      convert<S, T>(rough_x.row_range(first, count), x.row_range(first, count));
    });
    if (steps.resolution() < kLeastResolution || !monitor.keep_going(score)) break;
    const bool go_on = steps.show([&](In<S> r, In<S> c, double value) {
      return observe(score, [&] { return path_point<S>(rough_x, r, c, value); });
    });
    if (!go_on) return;
    rough.lam = problem.lam;
    steps.advance_with_momentum(true);
  }
  iteration.emplace(problem, x, steps.state(), converted<T>(steps.old_x()));
}

// Leaves in `iteration` a run with lam falling from above, unless `observe` ends it first.
template <class T>
void start_from_zero(const Lasso<T>& problem, Matrix<T>& x, double tol, EstimateObserver observe,
                     std::optional<ProximalGradient<T>>& iteration) {
  if constexpr (!std::is_same_v<T, Narrow<T>>) {
    if (const auto* a = in_single(problem)) return start_in_single(problem, *a, x, tol, observe, iteration);
  }
  iteration.emplace(problem, x, kInfinity);
}

template <class T>
void accelerate(const LassoRun<T>& run, ProximalGradient<T>& iteration) {
  const bool restart = run.settings.number("restart", 1) != 0;
  while (run.monitor.keep_going(iteration.certify(run.certificate))) iteration.advance_with_momentum(restart);
}

}  // namespace

template <class T>
void ista(const LassoRun<T>& run) {
  run.monitor.begin("ista", kPatience<T>);
  ProximalGradient<T> iteration(run.problem, run.x, run.problem.lam);
  while (run.monitor.keep_going(iteration.certify(run.certificate))) iteration.advance(0);
}

template <class T>
void fista(const LassoRun<T>& run) {
  run.monitor.begin("fista", kPatience<T>);
  ProximalGradient<T> iteration(run.problem, run.x, run.problem.lam);
  accelerate(run, iteration);
}

template <class T>
void fista_from_above(const LassoRun<T>& run) {
  const bool one_step = run.problem.a.op().structure().isometry > 0;
  if (one_step || largest_part(run.x) > 0) return fista(run);
  run.monitor.begin("fista", kPatience<T>);
  const auto observe = [&](const Score& estimate, FunctionRef<PathPoint()> /*point*/) {
    return run.monitor.keep_going(estimate, [&] { return run.certificate.update(run.x); });
  };
  std::optional<ProximalGradient<T>> iteration;
  start_from_zero(run.problem, run.x, run.monitor.tol(), observe, iteration);
  if (iteration) accelerate(run, *iteration);
}

template <class T>
void steered_fista(const Lasso<T>& problem, Matrix<T>& x, double tol, EstimateObserver observe,
                   std::type_identity_t<FunctionRef<bool(Out<T>, In<T>, double)>> steer) {
  std::optional<ProximalGradient<T>> iteration;
  if (largest_part(x) > 0) {
    iteration.emplace(problem, x, 0);
  } else {
    start_from_zero(problem, x, tol, observe, iteration);
  }
  while (iteration && iteration->show(steer)) iteration->advance_with_momentum(true);
}

#define ARGAND_INSTANTIATE(T)                                                           \
  template void steered_fista<T>(const Lasso<T>&, Matrix<T>&, double, EstimateObserver, \
                                 FunctionRef<bool(Out<T>, In<T>, double)>);             \
  template void ista(const LassoRun<T>&);                                               \
  template void fista(const LassoRun<T>&);                                              \
  template void fista_from_above(const LassoRun<T>&);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
