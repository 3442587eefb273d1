// method="auto". A dense or small matrix goes to the working set at once. Otherwise ADMM runs until it has spent what
// the working set would cost.
#include <algorithm>

#include "argand/solvers/robust/methods.hpp"

namespace argand::robust {
namespace {

constexpr Index kReviewGrowth = 4;
// In iterations of ADMM: what makes a problem small, and what its working set may then take.
constexpr double kSmall = 1e4;
constexpr double kHeadStart = 1e6;
constexpr Index kFirstReview = 64;
constexpr double kOverrun = 30;  // times the iterations so far, that a later working set may take

// The most columns that a working set can finish with for the price of so many iterations of ADMM.
template <class T>
Index affordable(const RobustRun<T>& run, double iterations) {
  constexpr double kSteps = 20;  // that the interior-point method takes
  const Costs<T> costs(run.problem.a.op(), run.problem.channels());
  const auto channels = static_cast<double>(run.problem.channels());
  return costs.most_columns([&](double size) {
    const auto [order, length] = std::minmax({costs.rows(), size});
    const double coupling =
        channels > 1 ? channels * (gram_cost(order, size) + gram_cost(size, order) / kParts<T>)+cholesky_cost(size) /
                           square(kParts<T>)
                     : 0;
    const double step = channels * (gram_cost(order, length) + cholesky_cost(order)) + coupling;
    return kSteps * kParts<T> * step <= iterations * costs.iteration() &&
           costs.can_hold(working_set_bytes(run.problem, size));
  });
}

template <class T>
void admm_then_working_set(const RobustRun<T>& run, Index review) {
  constexpr Index kSpare = 32;  // columns that a set holds beside twice the support
  Monitor& monitor = run.monitor;
  const auto worth_a_working_set = [&] {
    if (monitor.iteration() < review) return false;
    review += review / kReviewSpacing;
    const auto support = std::ssize(used_rows<T>(run.x));
    return affordable(run, monitor.iteration()) >= std::min(run.x.rows(), 2 * support + kSpare);
  };
  monitor.run_until(worth_a_working_set, [&] { admm(run); });
  const bool stalled = monitor.finished() && monitor.status() == Status::kStalled;
  if (monitor.finished() && !stalled) return;
  working_set_within(run, affordable(run, kOverrun * monitor.iteration()));
  if (stalled && !monitor.finished()) monitor.stop(Status::kStalled);
}

}  // namespace

template <class T>
void automatic(const RobustRun<T>& run) {
  if (run.problem.a.op().dense() || affordable(run, kSmall) == run.x.rows())
    working_set_within(run, affordable(run, kHeadStart));
  while (!run.monitor.finished())
    admm_then_working_set(run, std::max(kFirstReview, kReviewGrowth * run.monitor.iteration()));
}

ARGAND_FOR_EACH_SCALAR(ARGAND_METHOD, automatic, RobustRun)

}  // namespace argand::robust
