#include "argand/solvers/pursuit/polish.hpp"

#include <algorithm>
#include <cmath>

#include "argand/engines/rows.hpp"
#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/problems/dual_constraint.hpp"
#include "argand/solvers/pursuit/support.hpp"

namespace argand {
namespace {

constexpr double kWorthGrowing = 0.6;       // of the residual: if new columns leave more, the answer is not sparse
constexpr double kCertifiedBudget = 300.0;  // iterations' worth of work for the exact zeros of a certified x
constexpr double kMostDualSteps = 1e3;      // in the search for a dual point, whatever the budget
constexpr int kSpareRowParts = 10;          // one row in so many is left spare, unless it is a linear program
constexpr int kSpareRoom = 16;              // columns that a support may gain, beside half its size
constexpr int kGrowthParts = 8;             // it grows by one part in so many at a time,
constexpr int kFewestJoining = 4;           // or by so many blocks if that is more
constexpr double kFineCutPower = 0.75;      // of eps, in the second cut that pruning tries
constexpr double kWorthRefining = 0.5;      // of the residual: a refinement that leaves more is the last

// Finds a sparse x with A x = b from a guess at it.
template <class T>
class ExactFit {
  using R = Real<T>;

 public:
  ExactFit(const Pursuit<T>& problem, In<T> guess)
      : problem_(problem),
        penalty_(problem.penalty),
        x_(copy_of(guess)),
        r_(problem.b.rows(), guess.cols()),
        scores_(penalty_.blocks()),
        b_norm_(norm(problem.b)) {}

  In<T> x() const { return x_; }
  In<T> r() const { return r_; }
  const Support<T>& support() const { return *support_; }

  // Takes the largest blocks of the guess. False if there are too many to pay for.
  bool start(double iterations, bool at_any_price) {
    const Index m = r_.rows();
    measure(x_, 1);
    for (const Index j : penalty_.unpenalised()) {
      R& score = scores_[penalty_.block_of(j)];
      if (score > 0 || !penalty_.nonnegative()) score = std::numeric_limits<R>::max();
    }
    // A real problem has an answer with m nonzeros at most. Any other is only found here if it has room to spare.
    const bool linear_program = !kIsComplex<T> && !penalty_.grouped() && x_.cols() == 1;
    List<Index> chosen = best_blocks(x_.rows());
    if (width(chosen) > m) chosen = best_blocks(linear_program ? m : m - m / kSpareRowParts);
    const Index size = width(chosen);
    room_ = std::min({m, x_.rows(), size + size / 2 + kSpareRoom});
    const bool direct = affordable(size, at_any_price ? std::max(iterations, kCertifiedBudget) : iterations);
    if (size == 0 || !(direct || at_any_price)) return false;
    support_.emplace(problem_, direct ? room_ : 0);
    return support_->add(chosen) && fit();
  }

  // Adds the blocks that best explain what is left, for as long as that pays.
  bool complete() {
    const Matrix<T> c(x_.rows(), x_.cols());
    for (double previous = kInfinity; r_norm_ > kNoiseMargin * rounding() && r_norm_ < kWorthGrowing * previous;) {
      previous = r_norm_;
      const Index wanted =
          std::max(support_->size() / kGrowthParts, kFewestJoining * penalty_.size() / penalty_.blocks());
      if (support_->size() + wanted > room_ && support_->size() < x_.rows() && !drop_below(r_norm_ / 2)) return false;
      problem_.a.op().adjoint(r_, c);
      measure(c, -1);
      for (const Index g : support_->blocks()) scores_[g] = 0;
      const Index size = support_->size();
      const List<Index> more = best_blocks(std::min({room_ - size, wanted, (r_.rows() - size) / 2}));
      if (more.empty()) break;
      if (!(support_->add(more) && fit())) return false;
    }
    return true;
  }

  double residual_norm() const { return r_norm_; }

  // Drops the blocks that only fit rounding error or noise. The largest cut is tried first, and taken back if it shows.
  bool prune() {
    const double noise = kNoiseMargin * r_norm_ + rounding();
    const Matrix<T> whole = copy_of(x_);
    const List<Index> blocks = support_->blocks();
    for (const double cut : {std::sqrt(kEpsilon<T>) * b_norm_, std::pow(kEpsilon<T>, kFineCutPower) * b_norm_, 0.0}) {
      const double size = std::max(cut, noise);
      if (!drop_below(size)) return false;
      if (r_norm_ <= 2 * noise) break;
      List<Index> dropped;
      std::ranges::copy_if(blocks, std::back_inserter(dropped), [&](Index g) { return !significant(g, size); });
      copy(whole, x_);
      if (!(support_->add(dropped) && fit())) return false;
    }
    if (penalty_.nonnegative()) {
      for (Index i = 0; i < x_.size(); ++i) x_[i] = std::real(x_[i]) > 0 ? x_[i] : 0;
      problem_.residual(x_, r_);
      r_norm_ = norm(r_);
    }
    return true;
  }

 private:
  double rounding() const { return 2 * kEpsilon<T> * (b_norm_ + product_size(problem_.a, x_)); }

  bool significant(Index block, double size) const {
    return scores_[block] > square(size) || (penalty_.weight(block) == 0 && !penalty_.nonnegative());
  }

  // Refits without the blocks whose part in A x is no longer than `size`.
  bool drop_below(double size) {
    measure(x_, 1);
    const Index before = support_->size();
    return support_->keep([&](Index g) { return significant(g, size); }) && (support_->size() == before || fit());
  }

  bool affordable(Index count, double iterations) const {
    constexpr double kFactorisations = 3;
    const Costs<T> costs = problem_.costs();
    const auto size = static_cast<double>(count);
    return costs.normal_equations(size, kFactorisations) <= iterations * costs.iteration() &&
           costs.can_hold(3 * (costs.rows() + 2 * size) * size * sizeof(T));
  }

  // scores_ = the squared norm of each block of v, with each row times its column's length to this power.
  void measure(In<T> v, int power) {
    const Matrix<R> rows(v.rows());
    squared_row_norms(v, penalty_.nonnegative() && power < 0, rows.data());
    set_zero(scores_);
    for (Index j = 0; j < v.rows(); ++j) {
      const R length = static_cast<R>(problem_.a.squared_length(j));
      if (length > 0) scores_[penalty_.block_of(j)] += power > 0 ? rows[j] * length : rows[j] / length;
    }
  }

  Index width(Indices blocks) const {
    Index count = 0;
    for (const Index g : blocks) count += penalty_.block_size(g);
    return count;
  }

  // Those of highest positive score that have at most so many columns in all, in rising order.
  List<Index> best_blocks(Index columns) const {
    List<Index> found = indices_where(scores_.size(), [&](Index g) { return scores_[g] > 0; });
    if (width(found) <= columns) return found;
    const auto end = found.begin() + std::min(columns, std::ssize(found));
    std::partial_sort(found.begin(), end, found.end(), [&](Index g, Index h) { return scores_[g] > scores_[h]; });
    found.erase(end, found.end());
    for (Index count = width(found); count > columns; found.pop_back()) count -= penalty_.block_size(found.back());
    std::ranges::sort(found);
    return found;
  }

  // Least squares by refinement from x, which leaves alone whatever the columns do not determine.
  bool fit() {
    constexpr int kMostRefinements = 6;
    const Matrix<T> values = gather_rows<T>(x_, support_->rows());
    const Matrix<T> step(values.rows(), values.cols());
    r_norm_ = kInfinity;
    for (int refinement = 0;; ++refinement) {
      copy(problem_.b, r_);
      support_->subtract(values, r_);
      const double previous = std::exchange(r_norm_, norm(r_));
      const bool exact = refinement > 0 && r_norm_ <= 2 * kEpsilon<T> * b_norm_;
      if (exact || !(r_norm_ < kWorthRefining * previous) || refinement == kMostRefinements) break;
      support_->adjoint(r_, step);
      support_->solve(step);
      combine(1, values, 1, step, values);
    }
    set_zero(x_);
    scatter_rows(values, support_->rows(), x_);
    return std::isfinite(r_norm_);
  }

  const Pursuit<T>& problem_;
  const Penalty<T>& penalty_;
  Matrix<T> x_;
  Matrix<T> r_;
  Matrix<R> scores_;
  std::optional<Support<T>> support_;
  double b_norm_;
  double r_norm_ = kInfinity;
  Index room_ = 0;
};

}  // namespace

template <class T>
bool polish(const PursuitRun<T>& run, Out<T> r, double iterations) {
  PursuitCertificate<T>& certificate = run.certificate;
  const double tol = std::max(run.monitor.tol(), kFinestTol * kEpsilon<T>);
  const bool certified = certificate.score().error <= tol;
  const double error_to_beat = certified ? std::max(run.monitor.tol(), certificate.score().error) : tol;
  ExactFit<T> fit(run.problem, run.x);
  const auto feasible = [&] { return certificate.excess(fit.residual_norm()) <= tol; };
  if (!(fit.start(iterations, certified) && fit.complete() && feasible() && fit.prune() && feasible())) return false;

  const Matrix<T> old_u = copy_of(certificate.dual());
  const Matrix<T> u = copy_of(old_u);
  const Matrix<T> c(run.x.rows(), run.x.cols());
  const Index steps = fit.support().direct() ? static_cast<Index>(std::min(iterations, kMostDualSteps)) : 0;
  seek_dual(run.problem, fit.support(), fit.x(), steps, tol, u, c);
  certificate.set_primal(fit.x(), fit.r());
  if (!certified && certificate.bound() > run.problem.penalty.value(fit.x())) certificate.forget_dual();
  certificate.offer_dual(u, c);
  const bool better = certificate.score().error <= error_to_beat;
  if (better) {
    copy(fit.x(), run.x);
    copy(fit.r(), r);
  }
  certificate.set_primal(run.x, r);
  // x meets the constraint only to tol, so a better bound may lie above its objective and undo its certificate.
  if (certified && certificate.score().error > tol) {
    run.problem.a.op().adjoint(old_u, c);
    certificate.forget_dual();
    certificate.offer_dual(old_u, c);
  }
  return better;
}

#define ARGAND_INSTANTIATE(T) template bool polish(const PursuitRun<T>&, Out<T>, double);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
