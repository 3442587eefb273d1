#include "argand/solvers/pursuit/entry.hpp"

#include <algorithm>

#include "argand/kernels/vectors.hpp"
#include "argand/solvers/pursuit/feasibility.hpp"

namespace argand {
namespace {

constexpr Degrees kDegrees{.b = 1, .a = -1};

// Starts from the best x whose penalised entries are all 0. True if that settles the problem.
template <class T>
bool solved_without_penalty(const PursuitRun<T>& run) {
  const Pursuit<T>& problem = run.problem;
  const auto x = zeros<T>(run.x.rows(), run.x.cols());
  const Matrix<T> r = copy_of(problem.b);
  const double enough = problem.sigma + run.certificate.rounding();
  if (norm(r) > enough && problem.unpenalised != nullptr) {
    run.certificate.fit_unpenalised(x, r);
    if (problem.penalty.nonnegative()) return false;
  }
  if (norm(r) > enough + (problem.unpenalised != nullptr ? run.certificate.slack() / 2 : 0)) {
    return false;
  }
  copy(x, run.x);
  run.certificate.set_primal(run.x, r, 0);
  run.monitor.begin(kNoMethod, 1);
  return !run.monitor.keep_going(run.certificate.score());
}

template <class T>
void solve_one(const PursuitRun<T>& run) {
  if (solved_without_penalty(run)) return;
  if (run.problem.penalty.nonnegative()) run.problem.penalty.shrink(run.x, 0, run.x);
  find_method(kPursuitMethods<T>, run.settings).run(run);

  constexpr Index kLongRun = 1000;  // iterations, beside which a least-squares fit costs little
  const Status status = run.monitor.status();
  const bool stuck = run.monitor.stuck() || (status == Status::kMaxIter && run.monitor.iteration() >= kLongRun);
  if (stuck) refute(run, 0);
}

}  // namespace

template <class T>
std::vector<Outcome> solve_pursuit(const Prepared<T>& a, const Penalty<T>& penalty, const Batch<T>& batch,
                                   In<double> sigma, const Settings& settings) {
  const ColumnSpace<T> zero_weights(a, penalty.unpenalised());
  const ColumnSpace<T>* unpenalised = penalty.unpenalised().empty() ? nullptr : &zero_weights;
  const Index siblings = a.expected_solves(batch.siblings());
  return run_batch(
      a, batch, kDegrees,
      [&](const Instance<T>& one) {
        const double radius = std::min(one.own(sigma) / one.b_unit, 2 * norm(one.b));
        Pursuit<T> problem{a, penalty, one.b, one.correlation, radius, unpenalised, siblings, one.b_unit / one.a_unit};
        PursuitCertificate<T> certificate(problem, one.monitor, one.dual);
        solve_one<T>({problem, settings, one.x, certificate, one.monitor});
        // Data in single precision are infeasible only if they miss by more than their own rounding.
        if (batch.limits.rounded && one.monitor.status() == Status::kInfeasible && unpenalised != nullptr &&
            certificate.excess(certificate.residual_norm(), kEpsilon<float>) <= one.monitor.tol()) {
          problem.b_epsilon = kEpsilon<float>;
          solve_one<T>({problem, settings, one.x, certificate, one.monitor});
        }
        const double rounding = kEpsilon<float> * certificate.b_norm();
        if (batch.limits.rounded && one.monitor.status() == Status::kInfeasible &&
            certificate.residual_norm() <= radius + rounding)
          one.monitor.stop(Status::kStalled);
        one.monitor.round_off([&] { return certificate.round_to_single(one.x); });
        one.outcome.residual = certificate.residual_norm() * one.b_unit;
      },
      [](const Instance<T>& /*one*/) { return 0.0; });
}

#define ARGAND_INSTANTIATE(T)                                                                                     \
  template std::vector<Outcome> solve_pursuit(const Prepared<T>&, const Penalty<T>&, const Batch<T>&, In<double>, \
                                              const Settings&);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
