// The working-set method (after Johnson and Guestrin, 2015). Each round takes one pass A^H r, adds the blocks that
// press hardest against the dual constraint, and solves the LASSO on the set's Gram matrix. A small lam is approached
// in stages, which keeps the set near the size of the answer.
#include <algorithm>
#include <cmath>

#include "argand/kernels/products.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/solvers/gram/column_set.hpp"
#include "argand/solvers/gram/screening.hpp"
#include "argand/solvers/gram/selection.hpp"
#include "argand/solvers/gram/subproblem.hpp"
#include "argand/solvers/lasso_methods.hpp"

namespace argand {
namespace {

constexpr double kStillPresses = 0.9;  // of its limit: an idle block above this stays in the set
constexpr double kLevelFall = 0.03;    // from one stage of lam to the next, and its square after a stage that is solved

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
        pressures_(penalty_.blocks()),
        screen_(problem_),
        b_norm_(norm(problem_.b)) {
    problem_.correlate(x_, r_, c_);
    u_ = copy_of(r_);
    penalty_value_ = penalty_.value(x_);
  }

  const Score& certify(LassoCertificate<T>& certificate) const {
    certificate.set_primal(x_, r_, penalty_value_);
    certificate.offer_dual(u_, c_, c_error_);
    return certificate.score();
  }

  // False, with x as it was, if the set would need more than `most` columns.
  bool choose_blocks(Index most) {
    penalty_.squared_pressures(c_, pressures_);
    if (!screened_) screen_.remember(u_, pressures_, c_error_);
    List<Index> chosen;
    chosen.reserve(64);
    if (set_) {
      drop_idle_blocks();
    } else {
      set_.emplace(problem_, problem_.lam < 1e-3 * problem_.a.magnitude() * b_norm_);
      chosen = starting_blocks();
    }
    add_violators(chosen);
    Index size = set_->size();
    for (const Index g : chosen) size += penalty_.block_size(g);
    if (size > most) return false;
    require_memory(working_set_bytes<T>(r_.rows(), size), "The working set's Gram matrix",
                   "method='fista' needs none.");
    set_->add(chosen);
    return true;
  }

  void solve() {
    const Indices rows = set_->rows();
    const Index size = set_->size();
    if (size == 0) return;
    const Matrix<W> x(size, x_.cols());
    const Matrix<W> c(size, x_.cols());
    const auto moved = zeros<W>(size, x_.cols());
    for (Index k = 0; k < x.cols(); ++k) {
      for (Index i = 0; i < size; ++i) {
        x(i, k) = x_(rows[i], k);
        c(i, k) = static_cast<W>(c_(rows[i], k)) - problem_.ridge * x(i, k);
      }
    }
    const Matrix<double> thresholds(std::ssize(set_->blocks()));
    for (Index k = 0; k < thresholds.size(); ++k) thresholds[k] = level_ * penalty_.weight(set_->blocks()[k]);
    const double squared_residual = squared_norm(u_) + problem_.ridge * squared_norm(x);
    Subproblem<W> small{set_->gram(), set_->starts(),  thresholds, penalty_.nonnegative(), x, c,
                        moved,        squared_residual};
    solve_subproblem(small, target(small.gap()), hard_, monitor_);
    for (Index k = 0; k < thresholds.size(); ++k) thresholds[k] = penalty_.weight(set_->blocks()[k]);
    penalty_value_ = small.penalty(x);
    take_step(x, moved);
  }

 private:
  List<Index> starting_blocks() {
    List<Index> found;
    if (largest_part(x_) > 0) {
      const Matrix<R> sizes(penalty_.blocks());
      penalty_.squared_norms(x_, sizes);
      for (Index g = 0; g < sizes.size(); ++g) {
        if (sizes[g] == 0) continue;
        found.push_back(g);
        pressures_[g] = 0;
      }
      penalty_.shrink(x_, 0, x_);  // entries too small to square become 0
    }
    support_ = std::ssize(found);
    level_ = penalty_value_ > 0 ? problem_.lam : kInfinity;
    return found;
  }

  // Idle blocks slow every sweep, but one that still presses may soon be wanted.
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
      if (active || pressures_[g] >= square(kStillPresses * level_ * penalty_.weight(g))) kept.push_back(k);
    }
    if (8 * kept.size() < 7 * set_->blocks().size()) set_->keep(kept);
  }

  // Appends the worst violators outside the set to `chosen`, and lowers the level of lam as far as they allow.
  void add_violators(List<Index>& chosen) {
    const Index blocks = penalty_.blocks();
    for (Index g = 0; g < blocks && (penalty_.weighted() || problem_.lam == 0); ++g) {
      if (problem_.lam * penalty_.weight(g) > 0) {
        pressures_[g] =
            static_cast<R>(std::min<double>(pressures_[g] / square(penalty_.weight(g)), std::numeric_limits<R>::max()));
      } else if (problem_.lam > 0) {
        if (pressures_[g] > 0 && !set_->holds(g)) chosen.push_back(g);
        pressures_[g] = 0;
      }
    }
    for (const Index g : set_->blocks()) pressures_[g] = -pressures_[g];
    const double worst = std::sqrt(std::max<double>(0, pressures_.array().maxCoeff()));
    const double previous = level_;
    const double fall = worst > previous || previous == kInfinity ? kLevelFall : square(kLevelFall);
    level_ = problem_.lam > 0 ? std::max(problem_.lam, std::min(previous, fall * worst)) : 0;
    if (level_ < 3 * problem_.lam) level_ = problem_.lam;

    const Index growth = std::max<Index>(4, support_ / 2);
    const Index room = std::max(growth, balanced_growth());
    violators_ = choose_violators(pressures_, level_, std::max<Index>(growth, room / 2), room, chosen);
    complete_ = violators_ <= room && level_ == problem_.lam;
  }

  // Enough that the new Gram entries cost about as much as a pass, and never far more than there are rows to fit.
  Index balanced_growth() const {
    const auto blocks = static_cast<double>(penalty_.blocks());
    const double per_block = static_cast<double>(penalty_.size()) / blocks;
    const double balanced =
        std::min({2 * std::sqrt(blocks / per_block), static_cast<double>(r_.rows()) / (2.5 * per_block), blocks / 6});
    return static_cast<Index>(balanced);
  }

  // The subproblem is solved loosely while the set is still incomplete.
  double target(double present) const {
    const double final = std::max(0.25 * monitor_.tol(), 4 * kEpsilon<W>);
    if (violators_ == 0 && level_ == problem_.lam) return std::clamp(0.1 * present, kEpsilon<W>, final);
    return std::max(final, std::min(present, 1.0) * (complete_ ? 1e-2 : 0.1));
  }

  // Brings x, its residual r, the dual estimate u and c = A^H u up to date.
  void take_step(In<W> new_x, In<W> moved) {
    const Indices rows = set_->rows();
    const Matrix<T> values(new_x.rows(), new_x.cols());
    convert(new_x, values);
    for (Index k = 0; k < x_.cols(); ++k) {
      for (Index i = 0; i < values.rows(); ++i) x_(rows[i], k) = values(i, k);
    }
    copy(problem_.b, r_);
    set_->subtract(values, r_);

    const double magnitude = problem_.a.magnitude();
    const double size = magnitude * (b_norm_ + magnitude * norm(values));
    if (kEpsilon<T> * size < 0.01 * std::max(monitor_.tol(), kEpsilon<T>) * problem_.lam &&
        penalty_.unpenalised().empty()) {
      copy(r_, u_);
    } else {
      // Rounding x would show in its residual. Following the exact steps instead keeps u accurate to its own size.
      const Matrix<T> steps(moved.rows(), moved.cols());
      convert(moved, steps);
      set_->subtract(steps, u_);
    }
    correlate(values, 8 * kEpsilon<float> * size);
  }

  // c = A^H u, by the cheapest route that will do. `gram_error` is what the shared Gram matrix would be off by.
  void correlate(In<T> values, double gram_error) {
    const auto support = static_cast<double>((values.array() != T{0}).count());
    const bool by_gram = set_->reads_shared_gram() && gram_error < 1e-3 * problem_.lam &&
                         support < static_cast<double>(r_.size()) && !penalty_.weighted() &&
                         !problem_.a.squared_norms().empty();
    const double pass_cost = problem_.a.op().structure().cost;
    c_error_ = 0;
    screened_ = complete_ &&
                screen_.correlate(*set_, u_, by_gram ? 2 * support * static_cast<double>(c_.rows()) : pass_cost, c_);
    if (screened_) return;
    if (by_gram) {
      correlate_by_gram(values);
      c_error_ = gram_error;
      if (!complete_) return;
      // This may be the last round, which needs exact values wherever they matter.
      penalty_.squared_pressures(c_, pressures_);
      screen_.remember(u_, pressures_, std::exchange(c_error_, 0));
      screened_ = screen_.correlate(*set_, u_, pass_cost, c_);
      if (screened_) return;
    }
    if (const SharedGram<T>* shared = set_->shared()) return multiply(adjoint_of(shared->columns), u_, c_);
    problem_.a.op().adjoint(u_, c_);
  }

  void correlate_by_gram(In<T> values) {
    const Matrix<Narrow<T>> narrow(values.rows(), values.cols());
    const Matrix<Narrow<T>> explained(c_.rows());
    convert(values, narrow);
    for (Index k = 0; k < c_.cols(); ++k) {
      add_columns(set_->shared()->gram, set_->rows(), narrow.col(k).data(), explained.data(), Update::kAssign);
      const R* __restrict whole = problem_.correlation.col(k).reals();
      const float* __restrict part = explained.reals();
      R* __restrict rest = c_.col(k).reals();
      for (Index i = 0; i < c_.rows() * kParts<T>; ++i) rest[i] = whole[i] - part[i];
    }
  }

  const Lasso<T>& problem_;
  const Penalty<T>& penalty_;
  const Monitor& monitor_;
  Matrix<T>& x_;
  Matrix<T> r_;
  Matrix<T> u_;
  Matrix<T> c_;
  Matrix<R> pressures_;
  std::optional<ColumnSet<T>> set_;
  Screen<T> screen_;
  double b_norm_;
  double penalty_value_ = 0;
  double c_error_ = 0;
  double level_ = kInfinity;  // the lam of this round
  Index support_ = 0;
  Index violators_ = 0;
  bool complete_ = false;
  bool screened_ = false;
  bool hard_ = false;
};

}  // namespace

template <class T>
void working_set_within(const LassoRun<T>& run, Index most) {
  constexpr Index kPatience = 10;
  run.monitor.begin("working_set", kPatience);
  WorkingSet<T> method(run);
  while (run.monitor.keep_going(method.certify(run.certificate)) && method.choose_blocks(most)) method.solve();
}

template <class T>
void working_set(const LassoRun<T>& run) {
  working_set_within(run, run.x.rows());
}

#define ARGAND_INSTANTIATE(T)                                  \
  template void working_set_within(const LassoRun<T>&, Index); \
  template void working_set(const LassoRun<T>&);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
