// Proximal gradient (ISTA), and its accelerated form with gradient restarts (Beck and Teboulle, 2009; O'Donoghue and
// Candès, 2015). The residual and the gradient are linear in x, so their values at the extrapolated point follow from
// those at the iterates: two products an iteration give the step, a test of its length, and the certificate.
#pragma once

#include <algorithm>
#include <cmath>

#include "argand/engines/metric.hpp"
#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/problems/lasso.hpp"
#include "argand/solvers/lasso/continuation.hpp"

namespace argand {

// Sums over the rows of a step from the extrapolated point y.
struct Stride {
  double penalty = 0;
  double squared_length = 0;  // |next - y|^2, in the metric of the steps
  double agreement = 0;       // <next - y, next - x>: negative when momentum has overshot
  double squared_plain = 0;   // |next - y|^2

  Stride operator+(const Stride& o) const {
    return {penalty + o.penalty, squared_length + o.squared_length, agreement + o.agreement,
            squared_plain + o.squared_plain};
  }
};

// Of the smooth term along a step.
struct Curvature {
  double measured = 0;
  double least = 0;  // with all that rounding could account for taken off
};

// The step is never known in advance. It grows while the curvature met allows, and a step that proves too long is
// retaken. Each failure halves the rate of growth, so there are few.
class StepLength {
 public:
  explicit StepLength(double first) : value_(first) {}
  double value() const { return value_; }

  bool accept(const Curvature& curvature) {
    if (value_ * curvature.least > 1) {
      value_ = std::min(kBacktrack * value_, kSafeStep / curvature.least);
      growth_ /= 2;
      return false;
    }
    if (curvature.least > 0 && value_ * curvature.measured < kBacktrack) value_ *= 1 + growth_;
    return true;
  }

 private:
  static constexpr double kFirstGrowth = 0.2;  // of the step, in each iteration
  static constexpr double kSafeStep = 0.95;    // over the curvature that was met
  static constexpr double kBacktrack =
      0.8;  // of a failed step; also the share of the longest safe one at which growth stops

  double value_;
  double growth_ = kFirstGrowth;
};

// All that the iteration carries besides its vectors.
struct StepState {
  double lam;  // of the last step
  StepLength step;
  bool falling = true;
  double t = 1;
  double momentum = 0;
};

template <class T>
class ProximalGradient {
 public:
  // At rest, with lam falling from `first_lam`.
  ProximalGradient(const Lasso<T>& problem, Matrix<T>& x, double first_lam)
      : ProximalGradient(problem, x, StepState{first_lam, StepLength(first_step(problem))}, {}) {}

  // Carries on a run whose last two iterates were x and old_x. An empty old_x is x.
  ProximalGradient(const Lasso<T>& problem, Matrix<T>& x, const StepState& state, In<T> old_x)
      : problem_(problem),
        x_(x),
        old_x_(copy_of<T>(old_x.empty() ? In<T>(x) : old_x)),
        next_x_(x_.rows(), x_.cols()),
        c_(x_.rows(), x_.cols()),
        old_c_(x_.rows(), x_.cols()),
        r_(problem_.b.rows(), x_.cols()),
        old_r_(r_.rows(), r_.cols()),
        next_r_(r_.rows(), r_.cols()),
        metric_(problem_.a, problem_.penalty, problem_.a.op().structure().coisometry > 0 ? 0 : kEvenColumns,
                problem_.ridge),
        noise_(kRounding * kEpsilon<T> * norm(problem_.b)),
        penalty_(problem_.penalty.value(x_)),
        state_(state) {
    problem_.correlate(x_, r_, c_);
    if (old_x.empty()) {
      copy(r_, old_r_);
      copy(c_, old_c_);
    } else {
      problem_.correlate(old_x_, old_r_, old_c_);
    }
  }

  const StepState& state() const { return state_; }
  In<T> old_x() const { return old_x_; }

  // How far the last step moved A x, in units of the residual's rounding error.
  double resolution() const { return last_change_ / noise_; }

  const Score& certify(LassoCertificate<T>& certificate) const { return certificate.update(x_, r_, penalty_, r_, c_); }

  template <class Look>
  bool show(const Look& look) const {
    return look(r_, c_, penalty_);
  }

  void advance_with_momentum(bool restart) {
    if (!advance(state_.momentum) && restart) state_.t = 1;
    const double next_t = (1 + std::sqrt(1 + 4 * square(state_.t))) / 2;
    state_.momentum = (std::exchange(state_.t, next_t) - 1) / next_t;
  }

  // Steps from x + momentum (x - old x). False if the momentum pointed uphill.
  bool advance(double momentum) {
    state_.lam = state_.falling ? falling_lam(problem_, x_, c_, state_.lam) : problem_.lam;
    state_.falling = state_.lam > problem_.lam;
    Stride stride;
    do {
      stride = problem_.penalty.sum_over_pieces(
          x_.cols(), [&](Index first, Index count) { return step_rows(first, count, momentum); });
      problem_.residual(next_x_, next_r_);
    } while (!state_.step.accept(curvature(stride, momentum)));
    penalty_ = stride.penalty;
    old_x_.swap(x_);
    x_.swap(next_x_);
    old_r_.swap(r_);
    r_.swap(next_r_);
    old_c_.swap(c_);
    problem_.a.op().adjoint(r_, c_);
    return stride.agreement >= 0;
  }

 private:
  static double first_step(const Lasso<T>& problem) {
    const double curvature =
        std::max(problem.a.op().structure().coisometry, square(problem.a.magnitude())) + problem.ridge;
    return curvature > 0 ? 1 / curvature : 1;
  }

  Stride step_rows(Index first, Index count, double momentum) const {
    const auto rows = [&](const Matrix<T>& all) { return all.row_range(first, count); };
    const Out<T> next = rows(next_x_);
    const auto [now, before] = std::pair(1 + momentum, -momentum);  // the shares of x and old x in y
    const double step = state_.step.value();
    const double ridge = problem_.ridge;
    if (metric_.uniform()) {
      const double kept = 1 - step * ridge;
      combine(kept * now, rows(x_), kept * before, rows(old_x_), step * now, rows(c_), step * before, rows(old_c_),
              next);
    } else {
      combine(-ridge * now, rows(x_), -ridge * before, rows(old_x_), now, rows(c_), before, rows(old_c_), next);
      metric_.apply_steps(next, first);
      combine(now, rows(x_), before, rows(old_x_), step, next, next);
    }

    Stride stride;
    stride.penalty = problem_.penalty.shrink(next, step * state_.lam, next, metric_.block_steps, first);
    const Matrix<T> from_y(count, x_.cols());
    const Matrix<T> moved(count, x_.cols());
    combine(-now, rows(x_), -before, rows(old_x_), 1, next, from_y);
    combine(1, next, -1, rows(x_), moved);
    stride.squared_length = stride.squared_plain = squared_norm(from_y);
    if (!metric_.uniform()) {
      stride.squared_length = metric_.squared_length(from_y, first);
      scale_rows(moved, &metric_.curvatures[first], false, moved);
    }
    stride.agreement = dot(from_y, moved);
    return stride;
  }

  Curvature curvature(const Stride& stride, double momentum) {
    last_change_ = 0;
    if (!(stride.squared_length > 0)) return {};
    const double squared_change = parallel_sum(r_.rows(), kGrain / 2, [&](Index first, Index count) {
      const Matrix<T> change(count, r_.cols());
      const auto rows = [&](const Matrix<T>& all) { return all.row_range(first, count); };
      combine(1 + momentum, rows(r_), -momentum, rows(old_r_), -1, rows(next_r_), change);
      return squared_norm(change);
    });
    last_change_ = std::sqrt(squared_change);
    const auto with = [&](double change) {
      return (square(change) + problem_.ridge * stride.squared_plain) / stride.squared_length;
    };
    return {with(last_change_), with(std::max(0.0, last_change_ - noise_))};
  }

  const Lasso<T>& problem_;
  Matrix<T>& x_;
  Matrix<T> old_x_;
  Matrix<T> next_x_;
  Matrix<T> c_;
  Matrix<T> old_c_;
  Matrix<T> r_;
  Matrix<T> old_r_;
  Matrix<T> next_r_;
  Metric<T> metric_;
  double noise_;
  double penalty_;
  double last_change_ = kInfinity;
  StepState state_;
};

}  // namespace argand
