// method="auto". A working set is fastest where its columns and Gram matrix come cheaply, and is unmoved by bad
// conditioning; a first-order method needs neither. Where the choice is unclear, the first-order method runs until it
// has spent what the working set would cost, so a wrong guess loses a small factor at most.
#include <algorithm>

#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/solvers/lasso/continuation.hpp"
#include "argand/solvers/lasso/methods.hpp"
#include "argand/solvers/lasso/working_set/column_set.hpp"

namespace argand {
namespace {

constexpr double kSetMargin = 1.25;  // the size of a working set, over that of the support
constexpr double kHeadStart = 3000;  // iterations' worth of work that a working set may take where it goes first
constexpr double kEasyRun = 16;      // iterations that a first-order method takes even at a large lam
constexpr Index kFirstReview = 24;   // iterations before a working set is first weighed against a first-order method
constexpr double kOverrun = 8;       // times the iterations so far, that a working set may then take

template <class T>
class Budget {
 public:
  explicit Budget(const Lasso<T>& problem)
      : costs_(problem.a.op(), problem.b.cols()), closed_form_(problem.a.op().structure().column_cost > 0) {}

  // The most columns that a working set can finish with for the price of so many iterations.
  Index affordable(double iterations) const {
    return costs_.most_columns([&](double size) {
      return working_set(size) <= iterations && costs_.can_hold(working_set_bytes<T>(costs_.rows(), size));
    });
  }

  // In iterations, what a working set costs once the answer has more nonzeros than A has rows.
  double saturated() const {
    constexpr double kLeast = 300;
    constexpr double kSize = 1.5;  // of the set, for each row
    return kLeast + kOverrun * working_set(std::min(kSize * costs_.rows(), costs_.cols()));
  }

  // Whether a column has a closed form that costs about what reading a stored one does.
  bool computes_columns_cheaply() const {
    constexpr double kMostPasses = 12;
    return closed_form_ && costs_.fetch(1) <= kMostPasses * costs_.rows();
  }

 private:
  static constexpr double kFactorisations = 18;  // what its sweeps and Newton steps come to

  double working_set(double size) const { return costs_.normal_equations(size, kFactorisations) / costs_.iteration(); }

  Costs<T> costs_;
  bool closed_form_;
};

// The coefficients that x = 0 leaves in want of a change. Where they are few, so are those of the answer.
template <class T>
Index violators_at_zero(const Lasso<T>& problem) {
  const Matrix<T> excess(problem.correlation.rows(), problem.correlation.cols());
  problem.penalty.shrink(problem.correlation, problem.lam, excess);
  return support_size(excess);
}

// Whether the column that best matches b has another at a small angle to it, as on a fine grid. A first-order method
// then takes thousands of iterations to tell them apart, and violators come in crowds however sparse the answer is.
template <class T>
bool coherent(const Lasso<T>& problem) {
  constexpr double kLeastCosine = 0.6;  // neighbours on a grid twice as fine as the resolution have 0.64
  const Prepared<T>& a = problem.a;
  const Matrix<Real<T>> squares(a.cols());
  squared_row_norms(problem.correlation, false, squares.data());
  const Index best = std::max_element(squares.data(), squares.data() + squares.size()) - squares.data();
  const Matrix<T> column(a.rows());
  const Matrix<T> overlaps(a.cols());
  a.columns(Indices(&best, 1), column);
  a.op().adjoint(column, overlaps);
  const double own = squared_norm(column);
  const In<Real<T>> norms = a.known_squared_norms();
  for (Index j = 0; j < a.cols(); ++j) {
    const double other = norms.empty() ? own : norms[j];
    if (j != best && abs2(overlaps[j]) > square(kLeastCosine) * own * other) return true;
  }
  return false;
}

// Where A A^H is a multiple of I, an iteration of ADMM costs what one of FISTA does. FISTA is the quicker on a very
// sparse answer, so it goes first. It gives way if its support grows crowded, or it runs long.
template <class T>
void first_order(const LassoRun<T>& run, FunctionRef<bool()> pause) {
  constexpr Index kLongRun = 120;
  constexpr double kFar = 100;  // times tol: from nearer than this, FISTA is left to finish
  Monitor& monitor = run.monitor;
  const Structure& known = run.problem.a.op().structure();
  const bool closed_form = known.coisometry > 0;
  // Only A^H A knows its own bound where several coils, or weights, lie between transforms.
  const bool coils = !known.stored && known.squared_norm_bound() == 0 && run.problem.a.gram().bound > 0;
  if (coils && run.problem.lam > 0) {
    monitor.run_until(pause, [&] { lasso_primal_dual(run); });
    if (!monitor.finished() || !monitor.stuck()) return;
    if (monitor.status() == Status::kDiverged) set_zero(run.x);
  }
  bool slow = false;
  const auto pause_or_slow = [&] {
    slow = closed_form && monitor.iteration() > 1 && monitor.score().error > kFar * monitor.tol() &&
           (monitor.iteration() >= kLongRun || crowded<T>(run.problem, run.x));
    return slow || pause();
  };
  monitor.run_until(pause_or_slow, [&] { fista_from_above(run); });
  if (slow && !monitor.finished()) monitor.run_until(pause, [&] { lasso_admm(run); });
}

// Where lam is far below the noise, the answer nearly interpolates b. A working set then takes many Newton steps at its
// largest size, while ADMM's one factorisation makes it hardly slower than at any other lam.
template <class T>
void admm_if_saturated(const LassoRun<T>& run, const Budget<T>& budget) {
  constexpr Index kLeastRank = 48;  // below it a working set is quick at any size
  constexpr double kFactorsKept = 8;
  const Lasso<T>& problem = run.problem;
  Monitor& monitor = run.monitor;
  const Index rank = std::min(problem.a.rows(), problem.a.cols());
  if (rank < kLeastRank || problem.lam == 0 || largest_part(run.x) > 0 ||
      !fits_in_memory(kFactorsKept * square(static_cast<double>(rank)) * sizeof(T))) {
    return;
  }
  working_set_within(run, {.columns = budget.affordable(kHeadStart), .unsaturated = true});
  if (monitor.finished()) return;
  const auto last = monitor.iteration() + static_cast<Index>(budget.saturated());
  monitor.run_until([&] { return monitor.iteration() >= last; }, [&] { lasso_admm(run); });
}

template <class T>
void working_set_on_cheap_columns(const LassoRun<T>& run, const Budget<T>& budget) {
  admm_if_saturated(run, budget);
  if (!run.monitor.stuck()) return;
  if (run.monitor.status() == Status::kDiverged) set_zero(run.x);
  working_set_within(run, {budget.affordable(kHeadStart)});
}

template <class T>
void working_set_if_very_sparse(const LassoRun<T>& run, const Budget<T>& budget) {
  const Index few = budget.affordable(kEasyRun);
  if (violators_at_zero(run.problem) <= few) working_set_within(run, {2 * few});
}

// Rounding stalls a first-order method sooner than it does a working set, so one also follows a stall.
template <class T>
void first_order_then_working_set(const LassoRun<T>& run, const Budget<T>& budget) {
  Monitor& monitor = run.monitor;
  Index review = std::max(kFirstReview, 2 * monitor.iteration());
  first_order(run, [&] {
    if (monitor.iteration() < review) return false;
    review += review / kReviewSpacing;
    return budget.affordable(monitor.iteration()) >=
           std::min(run.x.rows(), static_cast<Index>(kSetMargin * support_size(run.x)));
  });
  const bool stalled = monitor.finished() && monitor.status() == Status::kStalled;
  const Index most = budget.affordable(kOverrun * monitor.iteration());
  if (monitor.finished() && (!stalled || most < support_size(run.x))) return;
  working_set_within(run, {most});
  if (stalled && !monitor.finished()) monitor.stop(Status::kStalled);
}

}  // namespace

template <class T>
void automatic(const LassoRun<T>& run) {
  const Budget<T> budget(run.problem);
  if (run.problem.a.op().dense() || shares_gram(run.problem)) {
    working_set_on_cheap_columns(run, budget);
  } else if (budget.computes_columns_cheaply() && coherent(run.problem)) {
    working_set_within(run, {budget.affordable(kHeadStart)});
  } else {
    working_set_if_very_sparse(run, budget);
  }
  while (!run.monitor.finished()) first_order_then_working_set(run, budget);
}

ARGAND_FOR_EACH_SCALAR(ARGAND_METHOD, automatic, LassoRun)

}  // namespace argand
