// For sigma = 0 this is the method of multipliers: the LASSO on b + lam u, whose residual is lam times the next u. It
// meets the constraint without lam having to vanish. For sigma > 0 it seeks the lam at which the LASSO's residual has
// the norm sigma (van den Berg and Friedlander, 2008), by secants of the path of solutions, which is nearly straight.
#include "argand/solvers/pursuit/continuation.hpp"

#include <algorithm>
#include <cmath>

#include "argand/kernels/vectors.hpp"
#include "argand/solvers/pursuit/feasibility.hpp"
#include "argand/solvers/pursuit/interior_point.hpp"
#include "argand/solvers/pursuit/polish.hpp"
#include "argand/solvers/pursuit/restoration.hpp"

namespace argand {
namespace {

constexpr double kTightenWithin = 1e-2;  // the distance within which slow progress tightens the inner solves
constexpr double kFarLam = 1e-4;         // over lam_max: by here a feasible problem is usually solved
constexpr Index kLeastBudget = 60;       // iterations, beside the price of so many Newton steps:
constexpr double kBudgetSteps = 6;
constexpr double kLargestFall = 0.03;   // of lam in one round, unless the residual is not responding
constexpr double kResidualError = 0.3;  // of its norm, that an inexact LASSO may leave
constexpr Index kPatience = 12;
constexpr Index kMostWasted = 2;
constexpr double kNear = 0.1;            // the distance within which the dual point is trusted and a polish is tried
constexpr double kPolishBudget = 30;     // iterations' worth of work for a polish, for each round so far
constexpr double kUnresponsive = 0.7;    // a residual that keeps this share through a round may have a floor
constexpr double kShareOfTol = 0.2;      // for a LASSO's gap: less costs iterations, and more costs rounds
constexpr double kLongestSecant = 30;    // in lengths of the last step: beyond it x is not extrapolated
constexpr double kIllConditioned = 1e6;  // |u| lam_max / |b| from which a Gram matrix has too few digits
constexpr double kUnsolved = 1e-2;       // a LASSO that ends with a larger gap has failed
constexpr double kUsualFall = 0.1;       // of lam for sigma = 0: further saves rounds, and makes each LASSO harder
constexpr double kGentleFall = 0.5;      // the same while the multipliers alone are shrinking the residual
constexpr double kBrisk = 0.05;          // which they are, if a round leaves no more than this share of it
constexpr double kLeastFirstLam = 1e-4;  // of lam_max, for sigma = 0: less saves a warm start rounds, but harder ones
constexpr double kInnerLead = 100;       // how far below the distance a LASSO is solved: more costs iterations
constexpr int kFirstLamLead = 3;         // for sigma = 0, how far below the distance the first lam / lam_max lies
constexpr double kLeastNoisyLam = 1e-3;  // of lam_max sigma / |b|: the least first lam for sigma > 0
constexpr int kTightening = 10;          // of the inner solves, after a slow round
constexpr int kMostOverestimate = 100;   // the penalty is taken to be at least its estimate from |b| over this
constexpr double kTinyLam = 1e-8, kStillFar = 1e-3;  // such a lam / lam_max at such a distance means ill conditioning
constexpr double kLeastLamPower = 1.5;               // of eps, in the least lam / lam_max for sigma = 0
constexpr int kPowerGrowth = 4;           // of the step in log lam, each time that the secant points the wrong way
constexpr double kShortestSecant = 1e-2;  // in lengths of the last step

template <class T>
class Continuation {
 public:
  Continuation(const PursuitRun<T>& run, void (*method)(const LassoRun<T>&), Index iterations)
      : run_(run),
        problem_(run.problem),
        method_(method),
        iterations_(iterations),
        x_(run.x),
        c_(x_.rows(), x_.cols()),
        r_(problem_.b.rows(), x_.cols()),
        b_norm_(run.certificate.b_norm()),
        exact_(is_exact(run)),
        restoration_(run) {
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
      lam_ = lam_max_ * std::clamp(distance() / kFirstLamLead, kLeastFirstLam, kLargestFall);
      problem_.a.op().adjoint(u_, c_);
    } else {
      const double guess = norm(u_) > 0 ? problem_.sigma / norm(u_) : 0;
      const double dual_norm = problem_.penalty.dual_norm(c_);
      const double safe = r_norm_ > 0 ? dual_norm * std::max(problem_.sigma / r_norm_, kLargestFall) : 0;
      const double least = kLeastNoisyLam * lam_max_ * problem_.sigma / b_norm_;
      lam_ = std::clamp(distance() < kNear && guess > 0 ? guess : safe, least, lam_max_);
      if (largest_part(x_) == 0 && problem_.unpenalised == nullptr) remember(lam_max_);
    }
  }

  const Score& score() const { return score_; }
  bool struggling() const { return struggling_; }
  bool exhausted() const { return wasted_ >= kMostWasted && run_.monitor.tol() > 0; }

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
    restoration_.attempt(r_);
    score_ = certificate.score();
    if (!(score_.error < previous_error / 2)) wasted_ += out_of_digits_ ? kMostWasted : cut_short_ ? 1 : 0;
    if (distance() < kTightenWithin && score_.error > previous_error / 2) strictness_ /= kTightening;
    if (!exact_ || distance() > std::max(kNear, run_.monitor.tol())) return;
    polish(run_, r_, kPolishBudget * static_cast<double>(rounds_));
    score_ = certificate.score();
  }

  // What may be spent on proving the problem infeasible: nothing, unless the residual seems to have a floor above
  // sigma, and then as many iterations as the solve has taken. Each time they must have grown severalfold.
  double budget_for_refuting() {
    constexpr Index kGrowth = 4;
    const bool far = problem_.a.rows() > problem_.a.cols() ? rounds_ > 1 : lam_ < kFarLam * lam_max_;
    if (!far || !unresponsive() || spent_ <= kGrowth * refuted_at_) return 0;
    refuted_at_ = spent_;
    return static_cast<double>(spent_);
  }

 private:
  double distance() const { return run_.certificate.distance(); }
  bool unresponsive() const {
    return shrinkage_ > kUnresponsive && r_norm_ > problem_.sigma + run_.certificate.slack();
  }

  void solve_lasso() {
    const Matrix<T> target(r_.rows(), r_.cols());
    Lasso<T> lasso = problem_.lasso(lam_);
    if (exact_) {
      combine(1, problem_.b, lam_, u_, target);
      combine(1, problem_.correlation, lam_, c_, c_);
      lasso.b = target;
      lasso.correlation = c_;
    }
    // The LASSO's gap is relative to an objective of which the penalty is only this share.
    const double penalty =
        lam_ * std::max(score_.objective, (b_norm_ - problem_.sigma) * b_norm_ / lam_max_ / kMostOverestimate);
    const double share = penalty / (penalty + square(problem_.sigma) / 2);
    double wanted = std::max(kShareOfTol * run_.monitor.tol(), std::min(distance(), kNear) / kInnerLead);
    // A gap g leaves the residual uncertain by sqrt(2 g objective), which beside a strong line can exceed sigma.
    if (!exact_)
      wanted =
          std::min(wanted, square(kResidualError * std::max(problem_.sigma, kLargestFall * r_norm_)) / 2 / penalty);
    Monitor monitor =
        run_.monitor.inner(std::max(strictness_ * share * wanted, kLongRounding * kEpsilon<T>), iterations_);
    LassoCertificate<T> certificate(lasso, monitor, u_);
    method_({lasso, {}, x_, certificate, monitor});
    scale(1 / lam_, u_, u_);
    // |u| and 1 / lam grow with the condition number, which the working set's Gram matrix squares.
    const bool ill_conditioned =
        norm(u_) * lam_max_ > kIllConditioned * b_norm_ || (lam_ < kTinyLam * lam_max_ && distance() > kStillFar);
    spent_ += 1 + monitor.iteration();
    cut_short_ = monitor.status() == Status::kMaxIter;
    // Later rounds would stall as far from tol, and the finish in double precision is waiting.
    out_of_digits_ = sizeof(Real<T>) == sizeof(float) && !exact_ && monitor.status() == Status::kStalled &&
                     monitor.score().error > share * run_.monitor.tol();
    struggling_ = ill_conditioned || cut_short_ || monitor.score().error > kUnsolved;
    r_error_ = std::sqrt(2 * monitor.score().error * monitor.score().objective);
  }

  // Once the constraint is met far more closely than the gap is closed, a smaller lam only adds rounding error.
  void lower_lam() {
    if (r_norm_ <= std::min(kNoiseMargin * run_.certificate.rounding(), run_.certificate.slack() / 2)) return;
    lam_ *= unresponsive() ? kLargestFall : shrinkage_ < kBrisk ? kGentleFall : kUsualFall;
    lam_ = std::max(lam_, lam_max_ * std::pow(kEpsilon<T>, kLeastLamPower));
  }

  void seek_sigma() {
    const bool falling = r_norm_ > problem_.sigma;
    if (std::abs(r_norm_ - problem_.sigma) > r_error_) (falling ? above_ : below_) = lam_;
    const double bracket = falling ? below_ : above_;
    const double farthest = falling ? std::max(bracket, lam_ * kLargestFall) : std::min(bracket, lam_ / kLargestFall);
    const auto within = [&](double lam) { return (lam - lam_) * (farthest - lam) >= 0; };

    const double step = secant_step();
    double next = lam_ + step * (lam_ - old_lam_);
    Matrix<T> start = within(next) && std::abs(step) < kLongestSecant ? extrapolate(step) : copy_of(x_);
    if (!within(next) && !((next - lam_) * (farthest - lam_) > 0)) {
      // |r| rises with lam and |r| / lam falls, so the first power of this ratio never passes the root.
      next = lam_ * std::pow(problem_.sigma / r_norm_, secant_power_);
      secant_power_ *= kPowerGrowth;
    } else {
      secant_power_ = 1;
    }
    if (!within(next)) next = farthest == bracket ? std::sqrt(lam_ * bracket) : farthest;
    // A secant between two nearly equal points would be all error.
    if (old_r_.empty() || std::abs(next - lam_) > kShortestSecant * std::abs(lam_ - old_lam_)) remember(lam_);
    copy(start, x_);
    lam_ = std::max(next, lam_max_ * square(kEpsilon<T>));
  }

  // x + step (x - old x), in which no entry passes through 0.
  Matrix<T> extrapolate(double step) const {
    Matrix<T> point(x_.rows(), x_.cols());
    combine(1 + step, x_, -step, old_x_, point);
    for (Index i = 0; i < point.size() && step > 0; ++i) {
      if (real_product(point[i], x_[i]) <= 0) point[i] = 0;
    }
    problem_.penalty.shrink(point, 0, point);
    return point;
  }

  // The s at which r + s (r - old r) has the norm sigma, on the nearer side. Where it has none, the s that
  // takes lam to 0, and NaN where there is no secant.
  double secant_step() const {
    if (old_r_.empty()) return std::nan("");
    const Matrix<T> change(r_.rows(), r_.cols());
    combine(1, r_, -1, old_r_, change);
    const double slope = dot(r_, change);
    const double excess = square(r_norm_) - square(problem_.sigma);
    const double discriminant = square(slope) - squared_norm(change) * excess;
    if (discriminant < 0) return lam_ / (old_lam_ - lam_);
    return slope != 0 ? -excess / (slope + std::copysign(std::sqrt(discriminant), slope)) : std::nan("");
  }

  void remember(double lam) {
    old_lam_ = lam;
    old_x_ = copy_of(x_);
    old_r_ = copy_of(r_);
  }

  const PursuitRun<T>& run_;
  const Pursuit<T>& problem_;
  void (*method_)(const LassoRun<T>&);
  Index iterations_;
  Matrix<T>& x_;
  Matrix<T> c_;  // A^H u
  Matrix<T> r_;
  Matrix<T> u_;
  Matrix<T> old_x_;
  Matrix<T> old_r_;
  Score score_;
  double b_norm_;
  bool exact_;
  Restoration<T> restoration_;
  double r_norm_ = 0;
  double r_error_ = 0;  // how far r may be from the exact LASSO's
  double secant_power_ = 1;
  double shrinkage_ = 0;  // of |r| in the last round
  double strictness_ = 1;
  double lam_max_ = 0;
  double lam_ = 0;
  double old_lam_ = 0;
  double below_ = 0;
  double above_ = kInfinity;
  Index rounds_ = 0;
  Index wasted_ = 0;  // rounds that used all their iterations, to little effect
  Index spent_ = 0;   // iterations of all the LASSOs
  Index refuted_at_ = 0;
  bool cut_short_ = false;
  bool out_of_digits_ = false;
  bool struggling_ = false;
};

}  // namespace

template <class T>
void continuation(const PursuitRun<T>& run, void (*method)(const LassoRun<T>&), Index iterations, bool impatient) {
  run.monitor.enter("continuation");
  run.monitor.begin("working_set", kPatience);
  Continuation<T> path(run, method, iterations);
  while (run.monitor.keep_going(path.score()) && !(impatient && path.struggling())) {
    const double budget = run.monitor.tol() > 0 ? path.budget_for_refuting() : 0;
    if (budget > 0 && refute(run, run.certificate.slack(), budget)) return;
    if (path.exhausted()) return run.monitor.stop(Status::kStalled);
    path.advance();
  }
}

// A working set takes a few dozen rounds. Before it, a first-order method may spend a few factorisations' worth.
template <class T>
Index lasso_allowance(const Pursuit<T>& problem) {
  if (!suits_interior_point(problem)) return kLongLasso;
  return kLeastBudget + static_cast<Index>(kBudgetSteps * newton_step_cost(problem) / problem.costs().iteration());
}

template <class T>
void pursuit_working_set(const PursuitRun<T>& run) {
  continuation(run, working_set<T>, lasso_allowance(run.problem));
}

#define ARGAND_INSTANTIATE(T)                                                                  \
  template void continuation(const PursuitRun<T>&, void (*)(const LassoRun<T>&), Index, bool); \
  template Index lasso_allowance(const Pursuit<T>&);                                           \
  template void pursuit_working_set(const PursuitRun<T>&);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
