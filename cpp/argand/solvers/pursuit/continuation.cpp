// For sigma = 0 this is the method of multipliers: the LASSO on b + lam u, whose residual is lam times the next u. It
// meets the constraint without lam having to vanish. For sigma > 0 it seeks the lam at which the LASSO's residual has
// the norm sigma (van den Berg and Friedlander, 2008), by secants of the path of solutions, which is nearly straight.
#include "argand/solvers/pursuit/continuation.hpp"

#include <algorithm>
#include <cmath>

#include "argand/kernels/vectors.hpp"
#include "argand/solvers/pursuit/feasibility.hpp"
#include "argand/solvers/pursuit/finish.hpp"

namespace argand {
namespace {

constexpr double kLargestFall = 0.03;  // of lam in one round, unless the residual is not responding
constexpr Index kPatience = 12;

template <class T>
class Continuation {
 public:
  Continuation(const PursuitRun<T>& run, void (*method)(const LassoRun<T>&))
      : run_(run),
        problem_(run.problem),
        method_(method),
        x_(run.x),
        c_(x_.rows(), x_.cols()),
        r_(problem_.b.rows(), x_.cols()),
        b_norm_(run.certificate.b_norm()),
        exact_(problem_.sigma <= run.certificate.rounding()) {
    problem_.lasso(0).correlate(x_, r_, c_);
    r_norm_ = norm(r_);
    run.certificate.set_primal(x_, r_);
    if (run.certificate.bound() > 2 * problem_.penalty.value(x_)) run.certificate.forget_dual();
    u_ = copy_of(run.certificate.dual());
    run.certificate.offer_dual(r_, c_);
    score_ = run.certificate.score();
    lam_max_ = problem_.penalty.dual_norm(problem_.correlation);
    if (!(lam_max_ > 0 && std::isfinite(lam_max_))) lam_max_ = 1;
    if (exact_) {
      lam_ = lam_max_ * std::clamp(score_.error / 3, 1e-4, kLargestFall);
      problem_.a.op().adjoint(u_, c_);
    } else {
      const double guess = norm(u_) > 0 ? problem_.sigma / norm(u_) : 0;
      const double pressure = problem_.penalty.dual_norm(c_);
      const double safe = r_norm_ > 0 ? pressure * std::max(problem_.sigma / r_norm_, kLargestFall) : 0;
      const double least = 1e-3 * lam_max_ * problem_.sigma / b_norm_;
      lam_ = std::clamp(score_.error < 0.1 && guess > 0 ? guess : safe, least, lam_max_);
      if (largest_part(x_) == 0 && problem_.unpenalised == nullptr) remember(lam_max_);
    }
  }

  const Score& score() const { return score_; }

  void advance() {
    if (rounds_++ > 0) exact_ ? lower_lam() : seek_sigma();
    const double previous_error = score_.error;
    const double previous_norm = r_norm_;
    solve_lasso();
    problem_.residual(x_, r_);
    r_norm_ = norm(r_);
    shrinkage_ = r_norm_ / previous_norm;
    problem_.a.op().adjoint(u_, c_);

    PursuitCertificate<T>& certificate = run_.certificate;
    certificate.set_primal(x_, r_);
    if (certificate.bound() > problem_.penalty.value(x_)) certificate.forget_dual();
    certificate.offer_dual(u_, c_);
    score_ = certificate.score();
    if (score_.error < 1e-2 && score_.error > previous_error / 2) strictness_ /= 10;
    if (!exact_ || score_.error > std::max(0.1, run_.monitor.tol())) return;
    finish(run_, r_, 30 * static_cast<double>(rounds_));
    score_ = certificate.score();
  }

  // Whether the residual seems to have a floor above sigma. It says so once at most.
  bool suspect() {
    const bool far = problem_.a.rows() > problem_.a.cols() ? rounds_ > 1 : lam_ < 1e-4 * lam_max_;
    return far && unresponsive() && !std::exchange(suspected_, true);
  }

 private:
  bool unresponsive() const { return shrinkage_ > 0.7 && r_norm_ > problem_.sigma + run_.monitor.tol() * b_norm_; }

  void solve_lasso() {
    Matrix<T> target;
    if (exact_) {
      target = Matrix<T>(r_.rows(), r_.cols());
      combine(1, problem_.b, lam_, u_, target);
      combine(1, problem_.correlation, lam_, c_, c_);
    }
    Lasso<T> lasso = problem_.lasso(lam_);
    if (exact_) {
      lasso.b = target;
      lasso.correlation = c_;
    }
    // The LASSO's gap is relative to an objective of which the penalty is only this share.
    const double penalty = lam_ * std::max(score_.objective, (b_norm_ - problem_.sigma) * b_norm_ / lam_max_ / 100);
    const double share = penalty / (penalty + square(problem_.sigma) / 2);
    const double wanted = std::max(0.2 * run_.monitor.tol(), std::min(score_.error, 0.1) / 100);
    Monitor monitor = run_.monitor.inner(std::max(strictness_ * share * wanted, 16 * kEpsilon<T>), kMostIterations);
    LassoCertificate<T> certificate(lasso, monitor, u_);
    method_({lasso, {}, x_, certificate, monitor});
    scale(1 / lam_, u_, u_);
  }

  // Once the constraint is met far more closely than the gap is closed, a smaller lam only adds rounding error.
  void lower_lam() {
    if (r_norm_ <= 4 * run_.certificate.rounding()) return;
    lam_ *= unresponsive() ? kLargestFall : shrinkage_ < 0.05 ? 0.5 : 0.1;
    lam_ = std::max(lam_, lam_max_ * std::pow(kEpsilon<T>, 1.5));
  }

  // |r| rises with lam and |r| / lam falls, so scaling lam by sigma / |r| never passes the root.
  void seek_sigma() {
    const double safe = lam_ * std::clamp(problem_.sigma / r_norm_, kLargestFall, 1 / kLargestFall);
    const bool falling = r_norm_ > problem_.sigma;
    (falling ? above_ : below_) = lam_;
    // A bracket that contradicts this came from a loose solve.
    if (falling && below_ >= safe) below_ = 0;
    if (!falling && above_ <= safe) above_ = kInfinity;
    const double farthest = falling ? std::max(below_, lam_ * kLargestFall) : std::min(above_, lam_ / kLargestFall);

    const double step = secant_step();
    const double next = lam_ + step * (lam_ - old_lam_);
    const bool sound = (next - lam_) * (farthest - next) > 0;
    Matrix<T> start = copy_of(x_);
    if (sound && std::abs(step) < 30) {
      combine(1 + step, x_, -step, old_x_, start);
      for (Index i = 0; i < start.size() && step > 0; ++i) {
        if (real_product(start[i], x_[i]) <= 0) start[i] = 0;
      }
      problem_.penalty.shrink(start, 0, start);
    }
    const bool bracketed = falling ? farthest == below_ : farthest == above_;
    const bool moved = old_r_.empty() || shrinkage_ != 1 || score_.error > 0.1;
    remember(lam_);
    copy(start, x_);
    lam_ = sound ? next : !moved || old_lam_ == 0 ? safe : bracketed ? std::sqrt(safe * farthest) : farthest;
    lam_ = std::max(lam_, lam_max_ * square(kEpsilon<T>));
  }

  // The s at which r + s (r - old r) has the norm sigma, on the side where that rises with lam. NaN if there is none.
  double secant_step() const {
    if (old_r_.empty()) return std::nan("");
    const Matrix<T> change(r_.rows(), r_.cols());
    combine(1, r_, -1, old_r_, change);
    const double slope = dot(r_, change);
    const double excess = square(r_norm_) - square(problem_.sigma);
    return -excess / (slope + std::copysign(std::sqrt(square(slope) - squared_norm(change) * excess), slope));
  }

  void remember(double lam) {
    old_lam_ = lam;
    old_x_ = copy_of(x_);
    old_r_ = copy_of(r_);
  }

  static constexpr Index kMostIterations = 20000;

  const PursuitRun<T>& run_;
  const Pursuit<T>& problem_;
  void (*method_)(const LassoRun<T>&);
  Matrix<T>& x_;
  Matrix<T> c_;  // A^H u
  Matrix<T> r_;
  Matrix<T> u_;
  Matrix<T> old_x_;
  Matrix<T> old_r_;
  Score score_;
  double b_norm_;
  bool exact_;
  double r_norm_ = 0;
  double shrinkage_ = 0;  // of |r| in the last round
  double strictness_ = 1;
  double lam_max_ = 0;
  double lam_ = 0;
  double old_lam_ = 0;
  double below_ = 0;
  double above_ = kInfinity;
  Index rounds_ = 0;
  bool suspected_ = false;
};

}  // namespace

template <class T>
void continuation(const PursuitRun<T>& run, void (*method)(const LassoRun<T>&)) {
  run.monitor.begin("working_set", kPatience);
  Continuation<T> path(run, method);
  while (run.monitor.keep_going(path.score())) {
    if (run.monitor.tol() > 0 && path.suspect() && refute(run, run.monitor.tol())) return;
    path.advance();
  }
}

template <class T>
void pursuit_working_set(const PursuitRun<T>& run) {
  continuation(run, working_set<T>);
}

#define ARGAND_INSTANTIATE(T)                                                     \
  template void continuation(const PursuitRun<T>&, void (*)(const LassoRun<T>&)); \
  template void pursuit_working_set(const PursuitRun<T>&);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
