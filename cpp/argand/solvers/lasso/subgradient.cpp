// The subgradient method, plain or with Nesterov's momentum. It takes the shortest subgradient, and reports the best
// point so far, since its objective does not fall steadily. At a fixed step t that objective comes down to a chatter
// of about t |g|^2 and stays there. So t is halved whenever a stage gains little beside that, and the stages lengthen.
#include <algorithm>
#include <cmath>

#include "argand/engines/metric.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/solvers/lasso/methods.hpp"

namespace argand {
namespace {

constexpr Index kFirstStage = 16;
constexpr double kLittleGain = 0.1;
constexpr Index kPatience = 2000;
constexpr double kSafeStep = 0.9;  // over the curvature met, for the steps after one that was too long

template <class T>
class Subgradient {
  using R = Real<T>;

 public:
  Subgradient(const LassoRun<T>& run, bool accelerated)
      : run_(run),
        problem_(run.problem),
        penalty_(problem_.penalty),
        accelerated_(accelerated),
        metric_(problem_.a, penalty_, kEvenColumns),
        y_(copy_of(run.x)),
        landed_(copy_of(run.x)),
        c_(y_.rows(), y_.cols()),
        move_(y_.rows(), y_.cols()),
        r_(problem_.b.rows(), y_.cols()),
        old_r_(r_.rows(), r_.cols()),
        squares_(penalty_.blocks()) {
    const double longest = square(problem_.a.magnitude());
    if (problem_.ridge > 0 && !metric_.uniform()) {
      const auto share = static_cast<R>(problem_.ridge / longest);
      metric_.curvatures.array() = (metric_.curvatures.array() + share) / (1 + share);
      metric_.steps.array() = metric_.curvatures.array().inverse();
    }
    step_ = longest + problem_.ridge > 0 ? 1 / (longest + problem_.ridge) : 1;
  }

  void solve() {
    run_.monitor.begin(accelerated_ ? "accelerated_subgradient" : "subgradient", kPatience);
    problem_.correlate(y_, r_, c_);
    double stage_began_at = certify().objective;
    Index stage = kFirstStage;
    Index left = stage;
    while (run_.monitor.keep_going(run_.certificate.score())) {
      const double chatter = advance();
      certify();
      if (--left > 0) continue;
      if (std::exchange(stage_began_at, best_) - best_ <= kLittleGain * chatter) {
        step_ /= 2;
        stage += accelerated_ ? stage / 2 : stage;
        steps_with_momentum_ = 0;
      }
      left = stage;
    }
  }

 private:
  const Score& certify() {
    penalty_.squared_norms(y_, squares_);
    const double penalty = penalty_.value(y_);
    const double objective = squared_norm(r_) / 2 + problem_.lam * penalty + problem_.ridge * squared_norm(y_) / 2;
    if (objective < best_ || best_ == kInfinity) {
      best_ = objective;
      copy(y_, run_.x);
      run_.certificate.set_primal(run_.x, r_, penalty);
    }
    run_.certificate.offer_dual(r_, c_);
    return run_.certificate.score();
  }

  // out = minus the shortest subgradient at y. Where a block is 0, the penalty takes up what it can of c.
  void descent_direction(Out<T> out) const {
    penalty_.shrink(c_, problem_.lam, out);
    for (Index j = 0; j < y_.rows(); ++j) {
      const Index g = penalty_.block_of(j);
      if (squares_[g] == 0) continue;
      const auto slope = static_cast<R>(problem_.lam * penalty_.weight(g) / std::sqrt(squares_[g]) + problem_.ridge);
      for (Index k = 0; k < y_.cols(); ++k) out(j, k) = c_(j, k) - slope * y_(j, k);
    }
  }

  void project(Out<T> x) const {
    if (penalty_.nonnegative()) x.parts() = x.parts().max(R{0});
  }

  // Returns t |g|^2. A step that meets too much curvature shortens those after it.
  double advance() {
    descent_direction(move_);
    metric_.apply_steps(move_);
    const double chatter = step_ * metric_.squared_length(move_);
    combine(1, y_, step_, move_, c_);
    project(c_);
    const auto count = static_cast<double>(steps_with_momentum_++);
    const double momentum = accelerated_ ? count / (count + 3) : 0;
    combine(1 + momentum, c_, -momentum, landed_, move_);
    project(move_);
    landed_.swap(c_);
    y_.swap(move_);
    combine(1, y_, -1, move_, move_);
    old_r_.swap(r_);
    problem_.correlate(y_, r_, c_);

    combine(1, r_, -1, old_r_, old_r_);
    const double change = std::max(0.0, norm(old_r_) - kRounding * kEpsilon<T> * b_norm_);
    const double curvature = (square(change) + problem_.ridge * squared_norm(move_)) / metric_.squared_length(move_);
    if (step_ * curvature > 1 && std::isfinite(curvature)) {
      step_ = kSafeStep / curvature;
      steps_with_momentum_ = 0;
    }
    return chatter;
  }

  const LassoRun<T>& run_;
  const Lasso<T>& problem_;
  const Penalty<T>& penalty_;
  bool accelerated_;
  Metric<T> metric_;
  Matrix<T> y_;       // where the subgradient is taken
  Matrix<T> landed_;  // where the last step ended, before momentum
  Matrix<T> c_;
  Matrix<T> move_;
  Matrix<T> r_;
  Matrix<T> old_r_;
  Matrix<R> squares_;
  double b_norm_ = norm(problem_.b);
  double step_ = 0;
  double best_ = kInfinity;
  Index steps_with_momentum_ = 0;
};

}  // namespace

template <class T>
void subgradient(const LassoRun<T>& run) {
  Subgradient<T>(run, false).solve();
}

template <class T>
void accelerated_subgradient(const LassoRun<T>& run) {
  Subgradient<T>(run, true).solve();
}

#define ARGAND_INSTANTIATE(T)                    \
  template void subgradient(const LassoRun<T>&); \
  template void accelerated_subgradient(const LassoRun<T>&);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
