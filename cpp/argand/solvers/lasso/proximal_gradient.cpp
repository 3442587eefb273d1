// Proximal gradient (ISTA), and its accelerated form with gradient restarts (Beck and Teboulle, 2009; O'Donoghue and
// Candès, 2015). The residual and the gradient are linear in x, so their values at the extrapolated point follow from
// those at the iterates: two products an iteration give the step, a test of its length, and the certificate.
#include "argand/solvers/lasso/proximal_gradient.hpp"

#include <algorithm>
#include <cmath>

#include "argand/engines/metric.hpp"
#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/solvers/lasso/continuation.hpp"
#include "argand/solvers/lasso/methods.hpp"

namespace argand {
namespace {

constexpr double kFirstGrowth = 0.2;  // of the step, in each iteration
constexpr double kSafeStep = 0.95;    // over the curvature that was met
constexpr double kBacktrack = 0.8;    // of a failed step; also the share of the longest safe step at which growth stops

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

// The step is never known in advance. It grows while the curvature met allows, and a step that proves too long is
// retaken. Each failure halves the rate of growth, so there are few.
class StepLength {
 public:
  explicit StepLength(double first) : value_(first) {}
  double value() const { return value_; }

  bool accept(double curvature) {
    if (value_ * curvature > 1) {
      value_ = std::min(kBacktrack * value_, kSafeStep / curvature);
      growth_ /= 2;
      return false;
    }
    if (curvature > 0 && value_ * curvature < kBacktrack) value_ *= 1 + growth_;
    return true;
  }

 private:
  double value_;
  double growth_ = kFirstGrowth;
};

template <class T>
class ProximalGradient {
 public:
  ProximalGradient(const Lasso<T>& problem, Matrix<T>& x, double first_lam)
      : problem_(problem),
        x_(x),
        old_x_(copy_of(x_)),
        next_x_(x_.rows(), x_.cols()),
        c_(x_.rows(), x_.cols()),
        r_(problem_.b.rows(), x_.cols()),
        next_r_(r_.rows(), r_.cols()),
        metric_(problem_.a, problem_.penalty, problem_.a.op().structure().frame > 0 ? 0 : kEvenColumns, problem_.ridge),
        noise_(kRounding * kEpsilon<T> * norm(problem_.b)),
        lam_(first_lam),
        step_(first_step(problem_)) {
    problem_.correlate(x_, r_, c_);
    old_r_ = copy_of(r_);
    old_c_ = copy_of(c_);
    penalty_ = problem_.penalty.value(x_);
  }

  const Score& certify(LassoCertificate<T>& certificate) const { return certificate.update(x_, r_, penalty_, r_, c_); }

  template <class Look>
  bool show(const Look& look) const {
    return look(r_, c_, penalty_);
  }

  void advance_with_momentum(bool restart) {
    if (!advance(momentum_) && restart) t_ = 1;
    const double next_t = (1 + std::sqrt(1 + 4 * t_ * t_)) / 2;
    momentum_ = (std::exchange(t_, next_t) - 1) / next_t;
  }

  // Steps from x + momentum (x - old x). False if the momentum pointed uphill.
  bool advance(double momentum) {
    lam_ = falling_ ? falling_lam(problem_, x_, c_, lam_) : problem_.lam;
    falling_ = lam_ > problem_.lam;
    Stride stride;
    do {
      stride = problem_.penalty.sum_over_pieces(
          x_.cols(), [&](Index first, Index count) { return step_rows(first, count, momentum); });
      problem_.residual(next_x_, next_r_);
    } while (!step_.accept(curvature(stride, momentum)));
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
    const double curvature = std::max(problem.a.op().structure().frame, square(problem.a.magnitude())) + problem.ridge;
    return curvature > 0 ? 1 / curvature : 1;
  }

  Stride step_rows(Index first, Index count, double momentum) const {
    const auto rows = [&](const Matrix<T>& all) { return all.row_range(first, count); };
    const Out<T> next = rows(next_x_);
    const auto [now, before] = std::pair(1 + momentum, -momentum);  // the shares of x and old x in y
    const double step = step_.value();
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
    stride.penalty = problem_.penalty.shrink(next, step * lam_, next, metric_.block_steps, first);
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

  // Of the smooth term along the step, less what rounding could account for.
  double curvature(const Stride& stride, double momentum) const {
    if (!(stride.squared_length > 0)) return 0;
    const double squared_change = parallel_sum(r_.rows(), kGrain / 2, [&](Index first, Index count) {
      const Matrix<T> change(count, r_.cols());
      const auto rows = [&](const Matrix<T>& all) { return all.row_range(first, count); };
      combine(1 + momentum, rows(r_), -momentum, rows(old_r_), -1, rows(next_r_), change);
      return squared_norm(change);
    });
    const double change = std::max(0.0, std::sqrt(squared_change) - noise_);
    return (square(change) + problem_.ridge * stride.squared_plain) / stride.squared_length;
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
  double lam_;  // of the last step
  bool falling_ = true;
  double t_ = 1;
  double momentum_ = 0;
  double penalty_ = 0;
  StepLength step_;
};

// Single precision gives up sooner, since a finish in double takes over from it.
template <class T>
constexpr Index kPatience = sizeof(Real<T>) == 4 ? 25 : 100;

template <class T>
void accelerate(const LassoRun<T>& run, double first_lam) {
  run.monitor.begin("fista", kPatience<T>);
  const bool restart = run.settings.number("restart", 1) != 0;
  ProximalGradient<T> iteration(run.problem, run.x, first_lam);
  while (run.monitor.keep_going(iteration.certify(run.certificate))) iteration.advance_with_momentum(restart);
}

}  // namespace

template <class T>
void ista(const LassoRun<T>& run) {
  run.monitor.begin("ista", kPatience<T>);
  ProximalGradient<T> iteration(run.problem, run.x, run.problem.lam);
  while (run.monitor.keep_going(iteration.certify(run.certificate))) iteration.advance(0);
}

template <class T>
void fista(const LassoRun<T>& run) {
  accelerate(run, run.problem.lam);
}

template <class T>
void fista_from_above(const LassoRun<T>& run) {
  const bool one_step = run.problem.a.op().structure().isometry > 0;
  accelerate(run, one_step || largest_part(run.x) > 0 ? run.problem.lam : kInfinity);
}

template <class T>
void steered_fista(const Lasso<T>& problem, Matrix<T>& x,
                   std::type_identity_t<FunctionRef<bool(Out<T>, In<T>, double)>> steer) {
  ProximalGradient<T> iteration(problem, x, largest_part(x) > 0 ? 0 : kInfinity);
  while (iteration.show(steer)) iteration.advance_with_momentum(true);
}

#define ARGAND_INSTANTIATE(T)                                                                            \
  template void steered_fista<T>(const Lasso<T>&, Matrix<T>&, FunctionRef<bool(Out<T>, In<T>, double)>); \
  template void ista(const LassoRun<T>&);                                                                \
  template void fista(const LassoRun<T>&);                                                               \
  template void fista_from_above(const LassoRun<T>&);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
