#include "argand/engines/message_passing.hpp"

#include <algorithm>
#include <cmath>

#include "argand/kernels/vectors.hpp"

namespace argand {
namespace {

constexpr double kBlowUp = 30;  // times the residual at the start
constexpr double kSlowestPace = 1e-5;
constexpr Index kWindow = 10;
constexpr Index kFreeSteering = 100;    // iterations, after which the threshold changes ever more rarely
constexpr double kMostOnsager = 0.9;    // at a warm start, whose message is r / (1 - o)
constexpr double kOnsagerSlack = 0.05;  // of 1 - o: less follows the divergence closely, and lets t chatter
constexpr double kStagnant = 0.7;       // moves that keep this share from window to window have stopped shrinking
constexpr double kNearUnstable = 1.2;   // of the limit 2: less damps sooner, and slows stable solves
constexpr double kSlowDown = 0.7;       // of the pace, each time that damping rises
constexpr double kBracket = 1.004;      // the ratio to which a threshold is bisected: nearer 1 costs passes
constexpr int kSteeringSpacing = 16;    // the wait for the threshold's next change is the steps so far over this
constexpr double kJustAbove = 1.001;    // times lam: a threshold that a warm start's idle entries stay below
constexpr int kMostDoublings = 60;      // in the search for a threshold that is high enough

}  // namespace

template <class T>
MessagePassing<T>::MessagePassing(const Lasso<T>& problem, Matrix<T>& x, const Settings& settings)
    : problem_(problem),
      x_(x),
      metric_(problem.a, problem.penalty, 1 - kClearOfRounding * kEpsilon<T>),
      adaptive_(settings.number("damping", -1) < 0),
      pace_(1 - settings.number("damping", 0)),
      unit_step_(problem.a.magnitude() > 0 ? 1 / square(problem.a.magnitude()) : 1),
      start_(copy_of(x)),
      v_(x.rows(), x.cols()),
      c_(x.rows(), x.cols()),
      r_(problem.b.rows(), x.cols()),
      next_r_(r_.rows(), r_.cols()),
      z_(r_.rows(), r_.cols()),
      levels_(problem.penalty.blocks()) {
  restart();
  largest_residual_ = kBlowUp * std::max(norm(problem.b), norm(r_));
}

// A warm start is taken for the fixed point of its own lam, so that a solution stays where it is.
template <class T>
void MessagePassing<T>::restart() {
  copy(start_, x_);
  problem_.correlate(x_, r_, c_);
  penalty_ = problem_.penalty.value(x_);
  onsager_ = threshold_ = 0;
  if (penalty_ > 0) {
    const double lam = problem_.penalty.dual_norm(c_);
    gather();
    onsager_ = std::min(onsager_at(kJustAbove * lam), kMostOnsager);
    scale(1 / (1 - onsager_), c_, c_);
  }
  scale(1 / (1 - onsager_), r_, z_);
  steps_ = next_steering_ = 0;
  moves_ = curvatures_ = 0;
  earlier_moves_ = kInfinity;
}

template <class T>
const Score& MessagePassing<T>::certify(LassoCertificate<T>& certificate) const {
  if (problem_.ridge == 0) return certificate.update(x_, r_, penalty_, z_, c_);
  // Only with a ridge does the scale of a dual point matter.
  scale(1 - onsager_, z_, next_r_);
  scale(1 - onsager_, c_, v_);
  return certificate.update(x_, r_, penalty_, next_r_, v_);
}

template <class T>
bool MessagePassing<T>::step(double t) {
  gather();
  return finish_step(t, onsager_at(t));
}

// With o = 1 - lam / t in place of the true divergence, which jumps as entries come and go, every fixed point is exact.
// So t need only keep the two close, and is left alone while they are.
template <class T>
bool MessagePassing<T>::step_towards_lam() {
  gather();
  const double lam = problem_.lam;
  if (lam == 0) return finish_step(0, 0);
  double t = std::max(threshold_, lam);
  if (steps_ >= next_steering_) {
    const double slack = kOnsagerSlack * lam / t + 1 / static_cast<double>(r_.rows());
    if (steps_ == 0 || std::abs(onsager_at(t) - (1 - lam / t)) > slack) t = threshold_for_lam();
    next_steering_ = steps_ + (steps_ < kFreeSteering ? 0 : steps_ / kSteeringSpacing);
  }
  return finish_step(t, 1 - lam / t);
}

// t (1 - o) rises with t.
template <class T>
double MessagePassing<T>::threshold_for_lam() const {
  const double lam = problem_.lam;
  const auto too_low = [&](double t) { return t * (1 - onsager_at(t)) < lam; };
  double low = lam;
  double high = std::max(threshold_, lam);
  for (int doubling = 0; too_low(high); ++doubling) {
    if (doubling == kMostDoublings) return lam;  // the unpenalised columns alone make o >= 1
    low = std::exchange(high, 2 * high);
  }
  while (high > kBracket * low) {
    const double middle = std::sqrt(low) * std::sqrt(high);
    (too_low(middle) ? low : high) = middle;
  }
  return high;
}

template <class T>
void MessagePassing<T>::gather() {
  using R = Real<T>;
  const Penalty<T>& penalty = problem_.penalty;
  scale(pace_ * unit_step_, c_, v_);
  metric_.apply_steps(v_);
  combine(1, x_, 1, v_, v_);
  penalty.squared_dual_norms(v_, levels_);
  levels_.array() = levels_.array().sqrt() / static_cast<R>(pace_ * unit_step_);
  if (!metric_.uniform()) levels_.array() /= metric_.block_steps.array();
  for (Index g = 0; g < levels_.size() && penalty.weighted(); ++g) levels_[g] /= static_cast<R>(penalty.weight(g));
}

// A surviving block of d real numbers adds d - (d - 1) t / |v| to the divergence, where v is as if undamped.
template <class T>
double MessagePassing<T>::onsager_at(double t) const {
  const double ridge = problem_.ridge > 0 && t > 0 ? problem_.ridge * t / problem_.lam * unit_step_ : 0;
  double divergence = 0;
  for (Index g = 0; g < levels_.size(); ++g) {
    if (!(levels_[g] > t)) continue;
    const auto d = static_cast<double>(problem_.penalty.block_size(g) * x_.cols() * kParts<T>);
    const double own = d - (d - 1) * t / (t + pace_ * (levels_[g] - t));
    divergence += ridge > 0 ? own / (1 + ridge * (metric_.uniform() ? 1 : metric_.block_steps[g])) : own;
  }
  return divergence / static_cast<double>(r_.size() * kParts<T>);
}

template <class T>
bool MessagePassing<T>::finish_step(double t, double onsager) {
  double penalty = problem_.penalty.shrink(v_, pace_ * unit_step_ * t, v_, metric_.block_steps);
  if (problem_.ridge > 0) {
    const double ridge = problem_.ridge * pace_ * unit_step_ / (1 - onsager);
    for (Index j = 0; j < v_.rows(); ++j) {
      scale(1 / (1 + ridge * (metric_.uniform() ? 1 : metric_.steps[j])), v_.row_range(j, 1), v_.row_range(j, 1));
    }
    penalty = problem_.penalty.value(v_);
  }
  problem_.residual(v_, next_r_);
  if (!(norm(next_r_) <= largest_residual_)) {
    if (!adaptive_ || pace_ < kSlowestPace) return false;
    pace_ /= 2;
    restart();
    return true;
  }
  x_.swap(v_);
  r_.swap(next_r_);
  penalty_ = penalty;
  threshold_ = t;
  onsager_ = onsager;
  combine(1, r_, onsager, z_, z_);
  problem_.a.op().adjoint(z_, c_);
  ++steps_;
  if (adaptive_) {
    combine(1, x_, -1, v_, v_);
    combine(1, r_, -1, next_r_, next_r_);
    watch_stability(metric_.squared_length(v_) / unit_step_, squared_norm(next_r_));
  }
  return true;
}

// A direction whose curvature exceeds 2 (1 + o) / pace is unstable. Damping rises when the moves of x have stopped
// shrinking, are more than rounding error, and lie in directions near that limit.
template <class T>
void MessagePassing<T>::watch_stability(double move, double curvature) {
  moves_ += move;
  curvatures_ += curvature;
  if (steps_ % kWindow != 0) return;
  const bool real = curvatures_ > square(kEpsilon<T> * largest_residual_);
  if (real && moves_ > kStagnant * earlier_moves_ &&
      pace_ * curvatures_ > kNearUnstable * (1 + std::min(onsager_, 1.0)) * moves_) {
    pace_ = std::max(kSlowDown * pace_, kSlowestPace / 2);
  }
  earlier_moves_ = std::exchange(moves_, 0);
  curvatures_ = 0;
}

ARGAND_FOR_EACH_SCALAR(ARGAND_CLASS, MessagePassing)

}  // namespace argand
