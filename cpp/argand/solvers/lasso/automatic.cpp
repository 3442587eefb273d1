// method="auto". A working set is fastest where its columns and Gram matrix come cheaply, and is unmoved by bad
// conditioning; a first-order method needs neither. Where the choice is unclear, the first-order method runs until it
// has spent what the working set would cost, so a wrong guess loses a small factor at most.
#include <algorithm>
#include <cmath>

#include "argand/kernels/vectors.hpp"
#include "argand/solvers/lasso/continuation.hpp"
#include "argand/solvers/lasso/working_set/column_set.hpp"
#include "argand/solvers/lasso/methods.hpp"

namespace argand {
namespace {

constexpr double kHeadStart = 3000;  // iterations' worth of work that a dense matrix's working set may take
constexpr double kEasyRun = 16;      // iterations that a first-order method takes even at a large lam
constexpr Index kFirstReview = 24;

template <class T>
class Costs {
 public:
  explicit Costs(const Lasso<T>& problem)
      : a_(problem.a.op()),
        known_(a_.structure()),
        rows_(static_cast<double>(problem.a.rows())),
        cols_(problem.a.cols()),
        iteration_(problem.a.op().iteration_cost(problem.b.cols())) {}

  // The most columns that a working set can finish with for the price of so many iterations.
  Index affordable(double iterations) const {
    Index size = cols_;
    while (size > 1 && (working_set(static_cast<double>(size)) > iterations * iteration_ ||
                        !a_.can_hold(working_set_bytes<T>(static_cast<Index>(rows_), size)))) {
      size = size * 7 / 8;
    }
    return size;
  }

  // In iterations, what a working set costs once the answer has more nonzeros than A has rows.
  double saturated() const {
    return 300 + 8 * working_set(std::min(1.5 * rows_, static_cast<double>(cols_))) / iteration_;
  }

 private:
  double working_set(double size) const {
    const double fetching = size * (known_.stored ? 4 * rows_ : known_.cost);
    return fetching + (rows_ / 2 + 3 * size) * square(size) / kMatrixRate;
  }

  const Operator<T>& a_;
  const Structure& known_;
  double rows_;
  Index cols_;
  double iteration_;
};

// The coefficients that x = 0 leaves in want of a change. Where they are few, so are those of the answer.
template <class T>
Index violators_at_zero(const Lasso<T>& problem) {
  const Matrix<T> excess(problem.correlation.rows(), problem.correlation.cols());
  problem.penalty.shrink(problem.correlation, problem.lam, excess);
  return support_size(excess);
}

// Where A A^H is a multiple of I, an iteration of ADMM costs what one of FISTA does. FISTA is the quicker on a very
// sparse answer, so it goes first. It gives way if its support grows crowded, or it runs long.
template <class T>
void first_order(const LassoRun<T>& run, FunctionRef<bool()> pause) {
  constexpr Index kLongRun = 120;
  Monitor& monitor = run.monitor;
  const bool closed_form = run.problem.a.op().structure().frame > 0;
  bool slow = false;
  const auto pause_or_slow = [&] {
    slow = closed_form && monitor.iteration() > 1 && monitor.score().error > 100 * monitor.tol() &&
           (monitor.iteration() >= kLongRun || crowded<T>(run.problem, run.x));
    return slow || pause();
  };
  monitor.pause_when(pause_or_slow);
  fista_from_above(run);
  monitor.pause_when(pause);
  if (slow && !monitor.finished()) lasso_admm(run);
  monitor.pause_when(std::nullopt);
}

// Where lam is far below the noise, the answer nearly interpolates b. A working set then takes many Newton steps at its
// largest size, while ADMM's one factorisation makes it hardly slower than at any other lam.
template <class T>
void try_admm_if_saturated(const LassoRun<T>& run, const Costs<T>& costs) {
  const Lasso<T>& problem = run.problem;
  Monitor& monitor = run.monitor;
  const Index rank = std::min(problem.a.rows(), problem.a.cols());
  if (rank < 48 || problem.lam == 0 || largest_part(run.x) > 0 ||
      !fits_in_memory(8 * square(static_cast<double>(rank)) * sizeof(T))) {
    return;
  }
  working_set_within(run, {.columns = costs.affordable(kHeadStart), .unsaturated = true});
  if (monitor.finished()) return;
  const auto last = monitor.iteration() + static_cast<Index>(costs.saturated());
  const auto spent = [&] { return monitor.iteration() >= last; };
  monitor.pause_when(spent);
  lasso_admm(run);
  monitor.pause_when(std::nullopt);
}

}  // namespace

template <class T>
void automatic(const LassoRun<T>& run) {
  Monitor& monitor = run.monitor;
  const Costs<T> costs(run.problem);
  if (run.problem.a.op().dense() || shares_gram(run.problem)) {
    try_admm_if_saturated(run, costs);
    if (monitor.finished() && monitor.status() != Status::kStalled && monitor.status() != Status::kDiverged) return;
    if (monitor.status() == Status::kDiverged) set_zero(run.x);
    working_set_within(run, {costs.affordable(kHeadStart)});
    if (monitor.finished()) return;
  } else if (const Index few = costs.affordable(kEasyRun); violators_at_zero(run.problem) <= few) {
    working_set_within(run, {2 * few});
    if (monitor.finished()) return;
  }
  Index review = std::max(kFirstReview, 2 * monitor.iteration());
  const auto worth_a_working_set = [&] {
    if (monitor.iteration() < review) return false;
    review += review / 2;
    return costs.affordable(static_cast<double>(monitor.iteration())) >=
           std::min(run.x.rows(), support_size(run.x) * 5 / 4);
  };
  for (;;) {
    first_order(run, worth_a_working_set);
    // Rounding stalls a first-order method sooner than it does a working set.
    const bool stalled = monitor.finished() && monitor.status() == Status::kStalled;
    if (monitor.finished() && !stalled) return;
    const Index most = costs.affordable(8 * static_cast<double>(monitor.iteration()));
    if (stalled && most < support_size(run.x)) return;
    working_set_within(run, {most});
    if (stalled && !monitor.finished()) monitor.stop(Status::kStalled);
    if (monitor.finished()) return;
    review = 2 * monitor.iteration();
  }
}

#define ARGAND_INSTANTIATE(T) template void automatic(const LassoRun<T>&);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
