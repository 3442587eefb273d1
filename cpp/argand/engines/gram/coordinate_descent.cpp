// Block coordinate descent on the Gram matrix, with Anderson extrapolation (Bertrand and Massias, 2021).
#include <algorithm>
#include <cmath>

#include "argand/engines/gram/subproblem.hpp"
#include "argand/engines/gram/sweeps.hpp"
#include "argand/kernels/cholesky.hpp"
#include "argand/kernels/products.hpp"
#include "argand/kernels/strips.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/linear/floors.hpp"

namespace argand {
namespace {

constexpr double kLongestRun = 10;       // of sweeps between two looks at the gap
constexpr double kFastestRate = 1.5;     // believed of log(gap) in a sweep: more measures the gap needlessly often
constexpr double kSlowestRate = 0.1;     // the same from below: less sweeps on past the target
constexpr double kEvidence = 8;          // one part in so many of the budget is spent before a slow rate is believed
constexpr double kOverlapRidge = 1e-12;  // of the diagonal, for steps that are nearly dependent
constexpr int kQuickSize = 128;          // unknowns, up to which sweeps do not stop for an interrupt or the deadline

// One proximal gradient step on each block in turn.
template <class W>
class BlockSweeps {
 public:
  explicit BlockSweeps(Subproblem<W>& problem)
      : problem_(problem), steps_(problem.blocks()), target_(problem.size(), problem.x.cols()) {
    for (Index g = 0; g < problem.blocks(); ++g) {
      const double curvature = largest_eigenvalue_bound(problem.starts[g], problem.starts[g + 1]);
      steps_[g] = curvature > 0 ? 1 / curvature : 0;
    }
  }

  void sweep() {
    for (Index g = 0; g < problem_.blocks(); ++g) update_block(g);
  }

 private:
  // The lesser of Gershgorin's and Frobenius's: exact for orthogonal columns of equal length.
  double largest_eigenvalue_bound(Index first, Index end) const {
    if (end == first + 1) return std::real(problem_.gram(first, first));
    double widest = 0;
    double squares = 0;
    for (Index j = first; j < end; ++j) {
      double sum = 0;
      for (Index i = first; i < end; ++i) {
        sum += std::sqrt(abs2(problem_.gram(i, j)));
        squares += abs2(problem_.gram(i, j));
      }
      widest = std::max(widest, sum);
    }
    return std::min(widest, std::sqrt(squares));
  }

  W descend(W x, W c, double step) const {
    const W moved = step > 0 ? x + c * step : W{0};
    return problem_.nonnegative && std::real(moved) < 0 ? W{0} : moved;
  }

  static double shrinkage(double squared, double cut) {
    return squared > square(cut) ? 1 - cut / std::sqrt(squared) : 0;
  }

  void update_block(Index g) {
    const Out<W> x = problem_.x;
    const Index first = problem_.starts[g];
    const Index end = problem_.starts[g + 1];
    for (Index k = 0; k < x.cols(); ++k) {
      for (Index i = first; i < end; ++i) target_(i, k) = descend(x(i, k), problem_.c(i, k), steps_[g]);
    }
    const double factor = shrinkage(problem_.product(target_, target_, g), problem_.thresholds[g] * steps_[g]);
    for (Index k = 0; k < x.cols(); ++k) {
      for (Index i = first; i < end; ++i) {
        const W value = target_(i, k) * factor;
        target_(i, k) = value - std::exchange(x(i, k), value);
      }
      const auto term = [&](Index t) { return strips::Term<W>{&problem_.gram(0, first + t), &target_(first + t, k)}; };
      const auto moves = [](W step) { return step != W{0}; };
      if (std::any_of(&target_(first, k), &target_(first, k) + (end - first), moves))
        strips::add(x.rows(), end - first, term, strips::Finish<W>(-1, false, false), &problem_.c(0, k));
    }
  }

  Subproblem<W>& problem_;
  Matrix<double> steps_;
  Matrix<W> target_;
};

// Sweeps change only x and c. This brings the subproblem's other fields up to date with them.
template <class W>
class Ledger {
 public:
  explicit Ledger(Subproblem<W>& problem) : problem_(problem), x_(copy_of(problem.x)), c_(copy_of(problem.c)) {}

  void settle() {
    x_.parts() = problem_.x.parts() - x_.parts();
    c_.parts() += problem_.c.parts();
    problem_.squared_residual -= (x_.parts() * c_.parts()).sum();
    problem_.moved.parts() += x_.parts();
    reopen();
  }

  void reopen() {
    x_.parts() = problem_.x.parts();
    c_.parts() = problem_.c.parts();
  }

 private:
  Subproblem<W>& problem_;
  Matrix<W> x_;
  Matrix<W> c_;
};

// Remembers the last few sweeps, and jumps to the combination of them that a sweep would move least.
template <class W>
class Anderson {
 public:
  static constexpr Index kMemory = 5;

  explicit Anderson(Subproblem<W>& problem)
      : problem_(problem), steps_(problem.x.size() * kParts<W>, kMemory), step_(problem.size(), problem.x.cols()) {}

  void before_sweep() { steps_.col(held_).array() = problem_.x.parts(); }

  void after_sweep() {
    const Out<double> step = steps_.col(held_++);
    step.array() = problem_.x.parts() - step.array();
  }

  bool full() const { return held_ == kMemory; }

  void extrapolate() {
    held_ = 0;
    const Matrix<double> overlaps(kMemory, kMemory);
    const Matrix<double> shares(kMemory);
    for (Index j = 0; j < kMemory; ++j) {
      for (Index i = j; i < kMemory; ++i)
        overlaps(i, j) = dot(steps_.col(i), steps_.col(j)) * (i == j ? 1 + kOverlapRidge : 1);
      shares[j] = 1;
    }
    if (!cholesky(overlaps)) return;
    cholesky_solve(overlaps, shares);
    // The combination of iterates, as a step from the last: each sweep is undone by the shares of those before it.
    const double total = shares.array().sum();
    double before = 0;
    for (Index j = 0; j < kMemory; ++j) before += std::exchange(shares[j], -before / total);
    multiply_vector<double>(steps_, shares.data(), step_.reals(), Update::kAssign);
    for (Index i = 0; i < step_.size(); ++i) {
      const W value = problem_.x[i];
      if (value == W{0} || (problem_.nonnegative && std::real(value + step_[i]) < 0)) step_[i] = -value;
    }
    take_if_better();
  }

 private:
  void take_if_better() {
    const Matrix<W> new_c = copy_of(problem_.c);
    multiply(problem_.gram, step_, new_c, Update::kSubtract);
    const Matrix<W> new_x(step_.rows(), step_.cols());
    new_x.parts() = problem_.x.parts() + step_.parts();
    const double penalty = problem_.penalty(problem_.x);
    const double change = problem_.penalty(new_x) - penalty - (dot(problem_.c, step_) + dot(new_c, step_)) / 2;
    if (change < kStepRounding * kEpsilon<W> * penalty) problem_.move(step_, new_c);
  }

  Subproblem<W>& problem_;
  Matrix<double> steps_;
  Matrix<W> step_;
  Index held_ = 0;
};

template <class W>
bool descend(Subproblem<W>& problem, FunctionRef<void()> sweep, double target, double budget) {
  Anderson<W> anderson(problem);
  Ledger<W> ledger(problem);
  double earlier = kInfinity;  // the gap one extrapolation ago
  double last = kInfinity;     // the gap when it was last measured
  for (Index sweeps = 0, run = 2;;) {
    Index made = 0;
    for (; made < run && !anderson.full(); ++made, ++sweeps) {
      anderson.before_sweep();
      sweep();
      anderson.after_sweep();
    }
    ledger.settle();
    const double gap = problem.gap();
    if (!(gap > target)) return true;
    // On a small set a measurement costs about a sweep, so the next waits until the target should be near.
    const double needed = std::log(gap / target);
    const double recent_rate =
        std::min(kFastestRate, std::log(std::exchange(last, gap) / gap) / static_cast<double>(made));
    run = 1 + static_cast<Index>(std::fmin(needed / std::max(recent_rate, kSlowestRate), kLongestRun));
    if (!anderson.full()) continue;
    if (problem.size() > kQuickSize) {
      checkpoint();
      if (past_deadline()) return true;
    }
    const double rate = std::log(std::exchange(earlier, gap) / gap) / Anderson<W>::kMemory;
    const double expected = rate > 0 ? needed / rate : kInfinity;
    // A rate measured over so few sweeps is noisy, so the budget must be partly spent before it is believed.
    const auto spent = static_cast<double>(sweeps);
    if ((expected > budget && kEvidence * spent > budget) || spent > 2 * budget) return false;
    anderson.extrapolate();
    ledger.reopen();
  }
}

}  // namespace

template <class W>
bool coordinate_descent(Subproblem<W>& problem, double target, double budget) {
  if (problem.scalar()) {
    const ScalarSweeps<W> sweeps(problem.gram, problem.thresholds, problem.nonnegative);
    return descend(problem, [&] { sweeps.sweep(problem.x, problem.c); }, target, budget);
  }
  BlockSweeps<W> sweeps(problem);
  return descend(problem, [&] { sweeps.sweep(); }, target, budget);
}

#define ARGAND_INSTANTIATE(W) template bool coordinate_descent(Subproblem<W>&, double, double);
ARGAND_FOR_EACH_WIDE(ARGAND_INSTANTIATE)

}  // namespace argand
