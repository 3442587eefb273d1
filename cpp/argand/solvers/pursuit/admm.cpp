// ADMM in its Douglas-Rachford form, on min penalty(x) subject to A x + s = b and |s| <= sigma. One step shrinks x and
// clips s; the other projects both onto the equation, in a metric that weighs s by 1 / shift, which takes one solve
// with A A^H + shift I. For sigma = 0 a tiny shift makes that the projection onto A x = b, even for dependent rows.
#include <algorithm>
#include <cmath>

#include "argand/engines/anderson.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/linear/shifted_solver.hpp"
#include "argand/solvers/pursuit/methods.hpp"
#include "argand/solvers/pursuit/restoration.hpp"

namespace argand {
namespace {

constexpr Index kSmallState = 4096;  // entries, up to which acceleration costs next to nothing
constexpr double kLeastFall = 0.7;   // of the shift: a smaller change is not worth making
constexpr double kLeastRise = 1.4;
constexpr double kBalance = 0.2;     // the size of the scaled multiplier beside x, at which the iteration is fastest
constexpr double kRelaxation = 1.6;  // nearer 2 is faster in a long solve, and slower in a short one
constexpr Accuracy kInnerAccuracy{.reduction = 0.05, .max_iter = 50};  // inner iterations against outer ones
constexpr double kWorthShifting = 3;    // the least change in the shift that repays a factorisation
constexpr double kAndersonPasses = 24;  // over the state, that a product must cost for acceleration to pay
constexpr double kReach = 10;           // the factor by which rho may change at once: more adapts faster, and swings
constexpr Index kFirstRetuning = 16;    // iterations: sooner judges the balance on less evidence
constexpr double kTallShiftPower = 0.25, kWideShiftPower = 0.42;  // of eps, in the least shift
constexpr double kLargestShift = 1e3;                             // times a typical eigenvalue of A A^H

template <class T>
class DouglasRachford {
 public:
  explicit DouglasRachford(const PursuitRun<T>& run)
      : problem_(run.problem),
        certificate_(run.certificate),
        x_(run.x),
        c_(zeros<T>(x_.rows(), x_.cols())),
        r_(problem_.b.rows(), x_.cols()),
        y_(zeros<T>(r_.rows(), r_.cols())),
        state_(zeros<T>(x_.size() + 2 * r_.size())),
        v_(state_.data(), x_.rows(), x_.cols()),
        w_(&state_[x_.size()], r_.rows(), r_.cols()),
        v_residual_(&state_[x_.size() + r_.size()], r_.rows(), r_.cols()),
        relaxation_(run.settings.number("relaxation", kRelaxation)),
        fixed_(run.settings.number("rho", 0) > 0),
        threshold_(fixed_ ? 1 / (run.settings.number("rho", 0) * problem_.x_unit) : 0) {
    problem_.residual(x_, r_);
    copy(x_, v_);
    copy(r_, v_residual_);
    certificate_.set_primal(x_, r_);
  }

  Out<T> residual() const { return r_; }

  void advance() {
    if (!solver_) start();
    const double shift = solver_->shift();
    const Matrix<T> s(r_.rows(), r_.cols());
    const Matrix<T> miss(r_.rows(), r_.cols());
    const double w_norm = norm(w_);
    scale(w_norm > problem_.sigma ? problem_.sigma / w_norm : 1, w_, s);

    // The reflected point (2 x - v, 2 s - w) misses the equation by `miss`, and (A^H y / shift, y) makes that up.
    combine(2, r_, -1, v_residual_, miss);
    combine(1, miss, -2, s, miss);
    combine(1, miss, 1, w_, miss);
    solver_->solve_rows(miss, y_, kInnerAccuracy);
    problem_.a.op().adjoint(y_, c_);
    if (threshold_ == 0) threshold_ = first_threshold();

    const double keep = 1 - relaxation_;
    const Matrix<T> step = copy_of(state_.row_range(0, anderson_ ? v_.size() + w_.size() : 0));
    combine(keep, v_, relaxation_, x_, v_);
    combine(1, v_, relaxation_ / shift, c_, v_);
    combine(1, s, 1, y_, s);
    combine(keep, w_, relaxation_, s, w_);
    combine(1, r_, -1, miss, miss);
    combine(1, miss, 1, y_, miss);
    combine(keep, v_residual_, relaxation_, miss, v_residual_);
    if (anderson_) {
      combine(1, state_.row_range(0, step.rows()), -1, step, step);
      const Out<T> of_w = step.row_range(v_.size(), w_.size());
      scale(1 / std::sqrt(shift), of_w, of_w);
      anderson_->improve(state_.as_real(), step.as_real());
    }

    const double value = problem_.penalty.shrink(v_, threshold_, x_);
    problem_.residual(x_, r_);
    certificate_.set_primal(x_, r_, value);
    certificate_.offer_dual(y_, c_);
    if (++iterations_ == review_) retune();
  }

 private:
  void start() {
    solver_ = make_shifted_solver(problem_.a);
    const auto rows = static_cast<double>(problem_.a.rows());
    const auto cols = static_cast<double>(problem_.a.cols());
    eigenvalue_ = problem_.a.magnitude() > 0 ? square(problem_.a.magnitude()) * std::max(1.0, cols / rows) : 1;
    // Whatever of b lies outside A's range, if only rounding, is magnified by 1 / shift. A tall A has much room for it.
    least_shift_ = eigenvalue_ * std::pow(kEpsilon<T>, rows > cols ? kTallShiftPower : kWideShiftPower);
    solver_->set_shift(rounded_shift(2 * eigenvalue_ * problem_.sigma / certificate_.b_norm()));
    // Acceleration makes a few dozen passes over the state, which pays only beside a costly product or a small one.
    const bool pays =
        problem_.a.op().structure().cost >= kAndersonPasses * (cols + rows) || state_.size() <= kSmallState;
    if (pays && !fixed_ && solver_->exact()) {
      anderson_.emplace(state_.size() * kParts<T>, (v_.size() + w_.size()) * kParts<T>);
    }
  }

  double rounded_shift(double shift) const {
    return unit_for(std::clamp(shift, least_shift_, kLargestShift * eigenvalue_));
  }

  // The mean size of a block of the least-norm solution, over the mean weight.
  double first_threshold() const {
    const Matrix<T> nearest(x_.rows(), x_.cols());
    combine(1, x_, 1 / solver_->shift(), c_, nearest);
    double sum = 0;
    for (Index g = 0; g < problem_.penalty.blocks(); ++g) sum += square(problem_.penalty.weight(g));
    const double threshold = problem_.penalty.value(nearest) / sum;
    return threshold > 0 && std::isfinite(threshold) ? threshold : 1;
  }

  // v = x + threshold A^H u and w = s + shift threshold u. The iteration is fastest where the two terms of each are
  // of like size, so the multipliers are rescaled to that, ever more rarely.
  void retune() {
    review_ *= 2;
    const Matrix<T> multiplier(x_.rows(), x_.cols());
    combine(1, v_, -1, x_, multiplier);
    double factor = fixed_ ? 1 : kBalance * norm(x_) / norm(multiplier);
    factor = std::isfinite(factor) && (factor < kLeastFall || factor > kLeastRise)
                 ? std::clamp(factor, 1 / kReach, kReach)
                 : 1;
    threshold_ *= factor;
    if (anderson_) anderson_->forget();
    combine(1, x_, factor, multiplier, v_);
    combine(1 - factor, r_, factor, v_residual_, v_residual_);

    const double w_norm = norm(w_);
    const double shift = solver_->shift();
    if (!(w_norm > problem_.sigma)) return;
    double pull = factor * (w_norm - problem_.sigma);
    const double wanted = rounded_shift(shift * problem_.sigma / pull);
    if (wanted > kWorthShifting * shift || kWorthShifting * wanted < shift) {
      solver_->set_shift(wanted);
      pull *= wanted / shift;
    }
    scale((problem_.sigma + pull) / w_norm, w_, w_);
  }

  const Pursuit<T>& problem_;
  PursuitCertificate<T>& certificate_;
  Matrix<T>& x_;
  Matrix<T> c_;  // A^H y
  Matrix<T> r_;
  Matrix<T> y_;
  Matrix<T> state_;    // the next three
  Out<T> v_;           // x is its shrinkage
  Out<T> w_;           // s is its projection onto the ball
  Out<T> v_residual_;  // b - A v
  std::unique_ptr<ShiftedSolver<T>> solver_;
  std::optional<Anderson<Real<T>>> anderson_;
  double relaxation_;
  bool fixed_;
  double threshold_;       // 1 / rho
  double eigenvalue_ = 1;  // a typical one of A A^H
  double least_shift_ = 0;
  Index iterations_ = 0;
  Index review_ = kFirstRetuning;
};

}  // namespace

template <class T>
void reviewed_admm(const PursuitRun<T>& run, std::type_identity_t<FunctionRef<bool(Out<T> r)>> review) {
  constexpr Index kPatience = 3000;
  run.monitor.begin("admm", kPatience);
  DouglasRachford<T> iteration(run);
  Restoration<T> restoration(run);
  for (bool wanted = true; run.monitor.keep_going(run.certificate.score()) && wanted;) {
    iteration.advance();
    restoration.attempt(iteration.residual());
    wanted = review(iteration.residual());
  }
}

template <class T>
void pursuit_admm(const PursuitRun<T>& run) {
  reviewed_admm(run, [](Out<T> /*r*/) { return true; });
}

#define ARGAND_INSTANTIATE(T)                                                      \
  template void reviewed_admm<T>(const PursuitRun<T>&, FunctionRef<bool(Out<T>)>); \
  template void pursuit_admm(const PursuitRun<T>&);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
