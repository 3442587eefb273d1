// Newton's method on the weights of IRLS. Since t |x| is the least value of |x|^2 / (2 d) + t^2 d / 2 over d >= 0, the
// LASSO is the minimum over one variance d_g for each block of
//
//   f(d) = min over x of |A x - b|^2 / 2 + sum_g (|x_g|^2 / d_g + t_g^2 d_g) / 2.
//
// f is smooth and convex whatever the field or the block size. With c = A^H (b - A x) at the inner minimum and
// Q = A^H (I + A D A^H)^-1 A, its gradient is (t_g^2 - |c_g|^2) / 2 and its Hessian Re(c_g^H Q c_h).
#include <algorithm>
#include <cmath>

#include "argand/engines/gram/variance_hessian.hpp"
#include "argand/kernels/cholesky.hpp"
#include "argand/kernels/products.hpp"
#include "argand/kernels/quadratic_program.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/linear/floors.hpp"

// Compiled for each instruction set, since the compiler vectorises its loops.

namespace argand {
namespace {

constexpr double kShortestSecular = 0.3;  // of a secular step: if only less will do, plain Newton steps take over
constexpr double kShortestStep = 1e-4;    // at which the line search gives up
constexpr double kArmijo = 1e-4;          // the share of the predicted decrease that a step must make
constexpr double kBacktrack = 0.4;        // less finds a step sooner, and more finds a longer one
constexpr double kLeastVariance = 1e-14;  // times its block's squared length: a smaller one counts as 0
constexpr double kNearRounding = 1e-9;    // the gap below which a step that does not halve it is idle
constexpr Damping kHessianDamping{.share = 0, .second = 1e-14, .growth = 100, .limit = 1e-2};

template <class W>
class Newton {
 public:
  explicit Newton(Subproblem<W>& problem)
      : problem_(problem),
        variances_(problem.blocks()),
        trial_(problem.blocks()),
        step_(problem.size(), problem.x.cols()),
        new_x_(problem.size(), problem.x.cols()),
        new_c_(problem.size(), problem.x.cols()) {
    for (Index g = 0; g < problem.blocks(); ++g) {
      const double threshold = problem.thresholds[g];
      trial_[g] = threshold > 0 ? std::sqrt(problem.product(problem.x, problem.x, g)) / threshold : kInfinity;
    }
  }

  // One step of IRLS, which puts x at the inner minimum.
  bool start() {
    if (!std::isfinite(evaluate())) return false;
    accept();
    return true;
  }

  // False if no step lowers f.
  bool improve() {
    choose_candidates();
    const Index count = std::ssize(candidates_.blocks);
    if (count == 0) return false;
    const Matrix<double> work(count, 4);
    const auto [gradient, secular, room, direction] = std::tuple(work.col(0), work.col(1), work.col(2), work.col(3));
    for (Index k = 0; k < count; ++k) {
      const Index g = candidates_.blocks[k];
      const double threshold = problem_.thresholds[g];
      const double squared = squared_dual_norms(g);
      gradient[k] = (square(threshold) - squared) / 2;
      // 1 / |c_g| is linear in d_g alone, so Newton's method on 1 / |c_g| = 1 / t_g goes further from afar.
      secular[k] = squared * (1 - std::sqrt(squared) / threshold);
      room[k] = variances_[g];
    }
    if (secular_) {
      minimise_quadratic(variance_hessian(problem_, face_, candidates_), secular, room, direction);
      if (search(gradient, direction, kShortestSecular)) return true;
      secular_ = false;
      copy(variances_, trial_);
      return start() && improve();
    }
    minimise_quadratic(variance_hessian(problem_, face_, candidates_), gradient, room, direction);
    return search(gradient, direction, kShortestStep);
  }

 private:
  // Backtracks along `direction`, to no less than `shortest` of it.
  bool search(In<double> gradient, In<double> direction, double shortest) {
    const double slope = dot(gradient, direction);
    double length = 1;
    while (slope < 0 && length > shortest) {
      copy(variances_, trial_);
      for (Index k = 0; k < direction.size(); ++k) trial_[candidates_.blocks[k]] += length * direction[k];
      if (evaluate() - penalty_ <= kArmijo * length * slope + kLongRounding * kEpsilon<W> * penalty_) {
        accept();
        return true;
      }
      length *= kBacktrack;
    }
    return false;
  }

  // Finds the inner minimum for trial_, as a step from x. Returns f there, less the smooth term at x.
  double evaluate() {
    const Subproblem<W>& p = problem_;
    face_.support.clear();
    face_.precisions.clear();
    set_zero(step_);
    for (Index g = 0; g < p.blocks(); ++g) {
      double length = 0;
      for (Index i = p.starts[g]; i < p.starts[g + 1]; ++i) length += std::real(p.gram(i, i));
      if (!(trial_[g] * length > kLeastVariance)) trial_[g] = 0;
      for (Index i = p.starts[g]; i < p.starts[g + 1]; ++i) {
        if (trial_[g] > 0 && std::real(p.gram(i, i)) > 0) {
          face_.support.push_back(i);
          face_.precisions.push_back(1 / trial_[g]);
        } else {
          for (Index k = 0; k < step_.cols(); ++k) step_(i, k) = -p.x(i, k);
        }
      }
    }
    copy(p.c, new_c_);
    multiply(p.gram, step_, new_c_, Update::kSubtract);
    if (p.nonnegative) pin_to_the_constraint();
    if (!factorise()) return kInfinity;

    const Matrix<W> solved(std::ssize(face_.support), step_.cols());
    for (Index k = 0; k < solved.cols(); ++k) {
      for (Index i = 0; i < solved.rows(); ++i)
        solved(i, k) = new_c_(face_.support[i], k) - p.x(face_.support[i], k) * face_.precisions[i];
    }
    cholesky_solve(face_.factor, solved);
    for (Index k = 0; k < solved.cols(); ++k) {
      for (Index i = 0; i < solved.rows(); ++i) {
        const W x = p.x(face_.support[i], k);
        if (p.nonnegative && std::real(x + solved(i, k)) < 0) solved(i, k) = -x;
        step_(face_.support[i], k) = solved(i, k);
      }
      add_columns(p.gram, face_.support, solved.col(k).data(), new_c_.col(k).data(), Update::kSubtract);
    }
    new_x_.parts() = p.x.parts() + step_.parts();
    new_penalty_ = 0;
    for (Index g = 0; g < p.blocks(); ++g) {
      if (penalised(g, trial_))
        new_penalty_ += (p.product(new_x_, new_x_, g) / trial_[g] + square(p.thresholds[g]) * trial_[g]) / 2;
    }
    return new_penalty_ - (dot(p.c, step_) + dot(new_c_, step_)) / 2;
  }

  // Under x >= 0 the inner minimum is a quadratic program. The entries that it leaves at 0 leave the support.
  void pin_to_the_constraint() {
    const Subproblem<W>& p = problem_;
    const Index size = std::ssize(face_.support);
    const Matrix<double> work(size, size + 3);
    const auto [gradient, room, step] = std::tuple(work.col(size), work.col(size + 1), work.col(size + 2));
    for (Index j = 0; j < size; ++j) {
      for (Index i = 0; i < size; ++i) work(i, j) = std::real(p.gram(face_.support[i], face_.support[j]));
      work(j, j) += face_.precisions[j];
      room[j] = std::real(p.x[face_.support[j]]);
      gradient[j] = room[j] * face_.precisions[j] - std::real(new_c_[face_.support[j]]);
    }
    minimise_quadratic(work.col_range(0, size), gradient, room, step);
    Index kept = 0;
    for (Index j = 0; j < size; ++j) {
      const Index row = face_.support[j];
      if (step[j] > -room[j]) {
        face_.support[kept] = row;
        face_.precisions[kept++] = face_.precisions[j];
      } else {
        step_[row] = -room[j];
        multiply_vector<W>(p.gram.col(row), &step_[row], new_c_.data(), Update::kSubtract);
      }
    }
    face_.support.resize(kept);
    face_.precisions.resize(kept);
    for (Index g = 0; g < p.blocks(); ++g) {
      const auto first = std::ranges::lower_bound(face_.support, p.starts[g]);
      if (trial_[g] < kInfinity && (first == face_.support.end() || *first >= p.starts[g + 1])) trial_[g] = 0;
    }
  }

  double squared_dual_norms(Index g) const {
    const Subproblem<W>& p = problem_;
    if (!p.nonnegative) return p.product(p.c, p.c, g);
    double sum = 0;
    for (Index i = p.starts[g]; i < p.starts[g + 1]; ++i) sum += square(std::max(std::real(p.c[i]), 0.0));
    return sum;
  }

  // Damping, for dependent columns, only shortens the step.
  bool factorise() {
    const Index size = std::ssize(face_.support);
    face_.factor = {};
    face_.factor = Matrix<W>::padded(size, size);
    return damped_cholesky(face_.factor, damping_, [&] {
      for (Index j = 0; j < size; ++j) {
        const W* column = problem_.gram.col(face_.support[j]).data();
        for (Index i = j; i < size; ++i) face_.factor(i, j) = column[face_.support[i]];
        // An unpenalised column is always damped, and a precision never is.
        if (damping_.share == 0 && !(face_.precisions[j] > 0)) face_.factor(j, j) *= 1 + damping_.second;
        face_.factor(j, j) += face_.precisions[j] / (1 + damping_.share);
      }
    });
  }

  void accept() {
    problem_.move(step_, new_c_);
    variances_.swap(trial_);
    penalty_ = new_penalty_;
  }

  bool penalised(Index g, In<double> variances) const { return variances[g] > 0 && variances[g] < kInfinity; }

  void choose_candidates() {
    const Subproblem<W>& p = problem_;
    candidates_.blocks.clear();
    candidates_.rows.clear();
    candidates_.owners.clear();
    for (Index g = 0; g < p.blocks(); ++g) {
      if (variances_[g] > 0 || squared_dual_norms(g) <= square(p.thresholds[g])) continue;
      for (Index i = p.starts[g]; i < p.starts[g + 1]; ++i) {
        if (p.nonnegative && std::real(p.c[i]) <= 0) continue;
        candidates_.rows.push_back(i);
        candidates_.owners.push_back(std::ssize(candidates_.blocks));
      }
      candidates_.blocks.push_back(g);
    }
    candidates_.entering = std::ssize(candidates_.rows);
    Index g = 0;
    for (const Index i : face_.support) {
      while (p.starts[g + 1] <= i) ++g;
      if (penalised(g, variances_) && (candidates_.blocks.empty() || candidates_.blocks.back() != g))
        candidates_.blocks.push_back(g);
      candidates_.rows.push_back(i);
      candidates_.owners.push_back(penalised(g, variances_) ? std::ssize(candidates_.blocks) - 1 : -1);
    }
  }

  Subproblem<W>& problem_;
  Matrix<double> variances_;
  Matrix<double> trial_;
  Matrix<W> step_;
  Matrix<W> new_x_;
  Matrix<W> new_c_;
  Face<W> face_;
  Candidates candidates_;
  double penalty_ = 0;
  double new_penalty_ = 0;
  Damping damping_ = kHessianDamping;
  bool secular_ = true;  // it steps on the secular equation 1 / |c_g| = 1 / t_g, until that fails
};

}  // namespace

template <class W>
void newton(Subproblem<W>& problem, double target) {
  constexpr int kMostSteps = 50;
  constexpr int kPatience = 3;  // steps that gain nothing, once the gap is near rounding
  Newton<W> method(problem);
  if (!method.start()) return;
  double best = kInfinity;
  for (int steps = 0, idle = 0; steps < kMostSteps && idle < kPatience; ++steps) {
    const double gap = problem.gap();
    if (!(gap > target) || past_deadline() || !method.improve()) return;
    idle = gap < kNearRounding && gap > best / 2 ? idle + 1 : 0;
    best = std::min(best, gap);
  }
}

#define ARGAND_INSTANTIATE(W) template void newton(Subproblem<W>&, double);
ARGAND_FOR_EACH_WIDE(ARGAND_INSTANTIATE)

}  // namespace argand
