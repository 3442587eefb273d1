// The working-set method (after Johnson and Guestrin, 2015). Each round takes one pass A^H r, adds the blocks that
// most violate the dual constraint, and solves the LASSO on the set's Gram matrix.
#include <algorithm>
#include <cmath>

#include "argand/engines/gram/subproblem.hpp"
#include "argand/engines/rows.hpp"
#include "argand/kernels/products.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/solvers/lasso/methods.hpp"
#include "argand/solvers/lasso/working_set/column_set.hpp"
#include "argand/solvers/lasso/working_set/schedule.hpp"
#include "argand/solvers/lasso/working_set/screening.hpp"
#include "argand/solvers/lasso/working_set/warm_start.hpp"

namespace argand {
namespace {

constexpr double kWorthPruning = 0.875;  // a set is pruned once no more than this share of it stays
constexpr double kStays = 0.9;           // of its limit: an idle block above this stays in the set
constexpr double kPreciseBelow = 1e-3;   // lam over |A| |b|: below it the Gram matrix is worth double precision
constexpr double kGramError = 0.02;      // of lam: the error in A^H u that is accepted to spare a pass over A
constexpr double kResidualError = 0.01;  // of tol lam: the rounding in A^H r up to which r serves as the dual point
constexpr int kTallHalves = 3;           // A is tall with so many rows for every two columns

template <class T>
class WorkingSet {
  using R = Real<T>;
  using W = Wide<T>;

 public:
  explicit WorkingSet(const LassoRun<T>& run)
      : problem_(run.problem),
        penalty_(problem_.penalty),
        monitor_(run.monitor),
        x_(run.x),
        r_(problem_.b.rows(), x_.cols()),
        c_(x_.rows(), x_.cols()),
        dual_norms_(penalty_.blocks()),
        screen_(problem_),
        schedule_(problem_),
        b_norm_(norm(problem_.b)),
        cold_(largest_part(x_) == 0) {
    problem_.correlate(x_, r_, c_);
    u_ = copy_of(r_);
    if (!cold_) penalty_value_ = penalty_.value(x_);
  }

  const Score& certify(LassoCertificate<T>& certificate) const {
    return certificate.update(x_, r_, penalty_value_, u_, c_, c_error_);
  }

  // False, with x left as a start for another method, if the set would pass one of its limits.
  bool choose_blocks(WorkingSetLimits limits) {
    if (!set_) {
      set_.emplace(problem_, problem_.lam < kPreciseBelow * problem_.a.magnitude() * b_norm_);
      if (cold_) start_from_shared_gram();
      if (schedule_.complete()) return true;
    }
    penalty_.squared_dual_norms(c_, dual_norms_);
    if (!screened_) screen_.remember(u_, dual_norms_, c_error_);
    List<Index> chosen;
    chosen.reserve(64);
    if (set_->size() == 0) {
      chosen = starting_blocks();
    } else {
      drop_idle_blocks();
    }
    if (limits.unsaturated && saturated()) return false;
    schedule_.choose(dual_norms_, set_->blocks(), support_, chosen);
    Index size = set_->size();
    for (const Index g : chosen) size += penalty_.block_size(g);
    if (size > limits.columns) return false;
    require_memory(working_set_bytes<T>(r_.rows(), size), "The working set's Gram matrix",
                   "method='fista' needs none.");
    set_->add(chosen);
    return true;
  }

  void solve() {
    const Indices rows = set_->rows();
    const Index size = set_->size();
    if (size == 0) return;
    const Matrix<W> x = gather_rows<W>(x_, rows);
    const Matrix<W> c(size, x_.cols());
    const auto moved = zeros<W>(size, x_.cols());
    for (Index k = 0; k < x.cols(); ++k) {
      for (Index i = 0; i < size; ++i) c(i, k) = static_cast<W>(c_(rows[i], k)) - problem_.ridge * x(i, k);
    }
    const Matrix<double> thresholds(std::ssize(set_->blocks()));
    for (Index k = 0; k < thresholds.size(); ++k)
      thresholds[k] = schedule_.level() * penalty_.weight(set_->blocks()[k]);
    const double squared_residual = squared_norm(u_) + problem_.ridge * squared_norm(x);
    Subproblem<W> small{set_->gram(), set_->starts(),  thresholds, penalty_.nonnegative(), x, c,
                        moved,        squared_residual};
    solve_subproblem(small, schedule_.target(small.gap(), monitor_.tol()), hard_);
    for (Index k = 0; k < thresholds.size(); ++k) thresholds[k] = penalty_.weight(set_->blocks()[k]);
    penalty_value_ = small.penalty(x);
    correlate(move_to(x, moved));
  }

 private:
  // A tall matrix on which coordinate descent does well has no trouble with such an answer: it takes all its columns.
  bool saturated() {
    if (!schedule_.saturating(support_, squared_norm(u_))) return false;
    if (hard_ || r_.rows() < kTallHalves * x_.rows() / 2) return true;
    schedule_.admit_all();
    return false;
  }

  // Does nothing if the problem does not allow it.
  void start_from_shared_gram() {
    const SharedGram<T>* shared = set_->shared();
    if (shared == nullptr || shared->gram.empty()) return;
    const WarmStart<T> found = find_warm_start(problem_, shared->gram);
    if (found.rows.empty() || !std::isfinite(largest_part(found.dual_norms))) return;
    set_->add(found.rows);
    const Matrix<W> x = converted<W>(found.x);
    const Matrix<T> values = move_to(x, x);
    convert(found.dual_norms, dual_norms_);
    screen_.remember(u_, dual_norms_, gram_error(values));
    schedule_.skip_stages(found.complete);
    correlate(values);
  }

  List<Index> starting_blocks() {
    List<Index> found;
    if (largest_part(x_) > 0) {
      const Matrix<R> sizes(penalty_.blocks());
      penalty_.squared_norms(x_, sizes);
      for (Index g = 0; g < sizes.size(); ++g) {
        if (sizes[g] == 0) continue;
        found.push_back(g);
        dual_norms_[g] = 0;
      }
      penalty_.shrink(x_, 0, x_);  // entries too small to square become 0
    }
    support_ = std::ssize(found);
    if (penalty_value_ > 0) schedule_.skip_stages(false);
    return found;
  }

  // Idle blocks slow every sweep, but one that is near its dual limit may soon be wanted.
  void drop_idle_blocks() {
    List<Index> kept;
    kept.reserve(set_->blocks().size());
    support_ = 0;
    for (Index k = 0; k < std::ssize(set_->blocks()); ++k) {
      const Index g = set_->blocks()[k];
      bool active = false;
      for (Index i = set_->starts()[k]; i < set_->starts()[k + 1]; ++i) {
        for (Index channel = 0; channel < x_.cols(); ++channel) active = active || x_(set_->rows()[i], channel) != T{0};
      }
      support_ += active;
      if (active || dual_norms_[g] >= square(kStays * schedule_.level() * penalty_.weight(g))) kept.push_back(k);
    }
    if (kept.size() < kWorthPruning * set_->blocks().size()) set_->keep(kept);  // fewer would not repay the copying
  }

  // The terms of A^H (b - A x) are about this large.
  double product_size(In<T> values) const {
    const double magnitude = problem_.a.magnitude();
    return magnitude * (b_norm_ + magnitude * norm(values));
  }

  // What the shared Gram matrix could put them off by. Where A's entries are all alike, as in a line array, the
  // roundings in one of its sums may all go the same way.
  double gram_error(In<T> values) const {
    const auto rows = static_cast<double>(r_.rows());
    const double roundings =
        (std::min(rows, double{kGramBand}) + rows / kGramBand + static_cast<double>(values.rows())) / 2;
    const double sum_of_sizes = std::sqrt(static_cast<double>(values.rows())) * norm(values);
    return kEpsilon<float> *
           (kStepRounding * product_size(values) + roundings * square(problem_.a.magnitude()) * sum_of_sizes);
  }

  // Brings x, its residual r and the dual estimate u up to date. Returns the set's entries of x.
  Matrix<T> move_to(In<W> new_x, In<W> moved) {
    Matrix<T> values = converted<T>(new_x);
    scatter_rows(values, set_->rows(), x_);
    copy(problem_.b, r_);
    set_->subtract(values, r_);

    if (kEpsilon<T> * product_size(values) < kResidualError * std::max(monitor_.tol(), kEpsilon<T>) * problem_.lam &&
        penalty_.unpenalised().empty()) {
      copy(r_, u_);
    } else {
      // Rounding x would show in its residual. Following the exact steps instead keeps u accurate to its own size.
      set_->subtract_wide(moved, u_);
    }
    return values;
  }

  // c = A^H u, by the cheapest route that will do.
  void correlate(In<T> values) {
    const auto support = static_cast<double>((values.array() != T{0}).count());
    const bool by_gram = set_->reads_shared_gram() && gram_error(values) < kGramError * problem_.lam &&
                         support < static_cast<double>(r_.size()) && !penalty_.weighted() && problem_.a.knows_norms();
    const double pass_cost = problem_.a.op().structure().cost;
    c_error_ = 0;
    screened_ = schedule_.complete() &&
                screen_.correlate(*set_, u_, by_gram ? 2 * support * static_cast<double>(c_.rows()) : pass_cost, c_);
    if (screened_) return;
    if (by_gram) {
      set_->correlate_by_gram(values, c_);
      c_error_ = gram_error(values);
      if (!schedule_.complete()) return;
      // This may be the last round, which needs exact values wherever they matter.
      penalty_.squared_dual_norms(c_, dual_norms_);
      screen_.remember(u_, dual_norms_, std::exchange(c_error_, 0));
      screened_ = screen_.correlate(*set_, u_, pass_cost, c_);
      if (screened_) return;
    }
    if (const SharedGram<T>* shared = set_->shared()) return multiply(adjoint_of(shared->columns), u_, c_);
    problem_.a.op().adjoint(u_, c_);
  }

  const Lasso<T>& problem_;
  const Penalty<T>& penalty_;
  const Monitor& monitor_;
  Matrix<T>& x_;
  Matrix<T> r_;
  Matrix<T> u_;
  Matrix<T> c_;
  Matrix<R> dual_norms_;
  std::optional<ColumnSet<T>> set_;
  Screen<T> screen_;
  Schedule<T> schedule_;
  double b_norm_;
  bool cold_;  // it began at x = 0
  double penalty_value_ = 0;
  double c_error_ = 0;
  Index support_ = 0;
  bool screened_ = false;
  bool hard_ = false;
};

}  // namespace

template <class T>
void working_set_within(const LassoRun<T>& run, WorkingSetLimits limits) {
  constexpr Index kPatience = 10;
  run.monitor.begin("working_set", kPatience);
  WorkingSet<T> method(run);
  while (run.monitor.keep_going(method.certify(run.certificate)) && method.choose_blocks(limits)) method.solve();
}

template <class T>
void working_set(const LassoRun<T>& run) {
  working_set_within(run, {run.x.rows()});
}

#define ARGAND_INSTANTIATE(T)                                             \
  template void working_set_within(const LassoRun<T>&, WorkingSetLimits); \
  template void working_set(const LassoRun<T>&);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
