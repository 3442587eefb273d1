// The relaxed primal-dual method (Chambolle and Pock, 2011; Condat, 2013), with the prior's own F^H F in the metric:
//
//   step = -(mu D + rho F^H F)^-1 (A^H p + F^H q),   p and q ascend at x + 2 step,   x += relaxation step.
//
// D has the shape of A^H A: see metric.hpp.
#include <cmath>

#include "argand/kernels/vectors.hpp"
#include "argand/solvers/reconstruct/data_dual.hpp"
#include "argand/solvers/reconstruct/methods.hpp"
#include "argand/solvers/reconstruct/stopping.hpp"

namespace argand::reconstruct {
namespace {

constexpr Index kPatience = 1000;
constexpr double kUsualTol = 1e-2;  // for which the steps are tuned
constexpr Index kSlow = 100;        // iterations
// Tuned on measured and simulated scans, and on photographs.
constexpr double kRelaxation = 1.5;  // more makes the dual point oscillate, and the gap with it
constexpr double kRho = 0.4;
constexpr double kLeastSeenShare = 0.02;
constexpr double kMostFall = 0.5;  // of that share, or of mu, in one review: a longer step at once overshoots
constexpr double kDenoisingRho = 0.7;
constexpr double kMu = 0.7;
constexpr double kConstrainedMu = 2;
constexpr double kTightening = 0.25;  // of tol
constexpr Index kFirstReview = 5;
constexpr Index kBandedReviews = 20;  // while the iterations double
constexpr Index kScaledPace = 4;
constexpr double kLeastValue = 1e-4;     // of the value at a rough image of the same size
constexpr double kLeastSeenMean = 1e-4;  // of the curvature along a pixel
constexpr double kMostRatio = 10;
constexpr double kRunaway = 100;  // times the largest squared gradient of the first iterations
constexpr double kBackOff = 1.5;

template <class T>
class PrimalDual {
  using R = Real<T>;

 public:
  explicit PrimalDual(const ImageRun<T>& run)
      : run_(run),
        problem_(run.problem),
        prior_(problem_.prior),
        unclipped_(problem_.nonnegative ? copy_of<T>(run.x) : Matrix<T>()),
        x_(problem_.nonnegative ? Out<T>(unclipped_) : run.x),
        work_(x_.rows()),
        back_(x_.rows()),
        slack_(zeros<T>(problem_.nonnegative ? x_.rows() : 0)),
        metric_(problem_, run.majorants, is_denoising(problem_)),
        rhos_(prior_.count()),
        bound_(metric_.curvature()),
        warm_(largest_part(x_) > 0) {
    choose_start();
    data_ = make_data_dual<T>(problem_, x_, std::move(run.correlation));
    retune();
    ascend(x_, 1);
  }

  // A start that was given, or that is 0, may be the answer.
  bool promising() const { return warm_ || largest_part(x_) == 0; }

  // How far the equality is from holding, relative to its terms. The gap falls roughly in proportion.
  double imbalance() const { return imbalance_; }

  void advance() {
    data_->correlate(work_);
    slack_.empty() ? combine(1, work_, 1, back_, work_) : combine(1, work_, 1, back_, 1, slack_, work_);
    const double squared_gradient = squared_norm(work_);
    imbalance_ = std::sqrt(squared_gradient / squared_norm(back_));
    back_off(squared_gradient);
    // Where only the prior holds x, rho limits its steps. So rho falls as the gradient gathers there.
    if (iteration_ + 1 >= review_)
      seen_share_ = std::max({std::pow(metric_.seen_share(work_), 3), kLeastSeenShare, kMostFall * seen_share_});
    metric_.solve(work_);
    combine(1, x_, -2, work_, work_);
    combine(1 - kRelaxation / 2, x_, kRelaxation / 2, work_, x_);
    data_->ascend(work_, mu_ / bound_, kRelaxation);
    ascend(work_, kRelaxation);
    if (++iteration_ >= review_) retune();
  }

  // Puts the iterate in the results, within its constraint.
  In<T> answer() const {
    if (problem_.nonnegative) run_.x.parts() = x_.parts().max(R{0});
    return run_.x;
  }

  // For an unfinished solve that another will take up: x leaves its swings behind, which a new start would amplify.
  void steady() {
    if (!data_->image().empty()) copy(data_->image(), x_);
  }

  // How many iterations count as one of a usual solve. Steps that are scaled by row take some to find their scales.
  Index pace() const { return scales_.empty() ? 1 : kScaledPace; }

  // From now on the steps suit the faint parts of the image, on which the prior has about this share of its value.
  void favour_faint_parts(double share) {
    faint_share_ = share;
    review_ = iteration_;
  }

  Score estimate() const { return run_.certificate.estimate(answer()); }

  Score certify(bool insist) {
    metric_.release();                          // the certificate needs its memory
    slack_.parts() = slack_.parts().min(R{0});  // relaxation overshoots
    data_->correlate(work_);
    const auto write_u = [&](Out<T> shift, Out<T> u) { data_->write_u(shift, u); };
    return with_sharing([&](const Sharing<T>& sharing) {
      return run_.certificate.certify(answer(), {write_u, work_, run_.v, back_, slack_, sharing}, insist);
    });
  }

  bool is_held() {
    return with_sharing([&](const Sharing<T>& sharing) { return run_.certificate.is_held(sharing); });
  }

  // Where the prior is blind and A nearly so, x may have very far to go. This minimises over that space at once.
  void settle_null_space() {
    const double curvature = data_->curvature();
    if (!(run_.certificate.has_null_space() && slack_.empty() && std::isnormal(curvature))) return;
    data_->correlate(work_);
    const Matrix<T> shift = run_.certificate.fit_null_space(work_);
    scale(1 / curvature, shift, shift);
    combine(1, x_, 1, shift, x_);
    data_->follow(shift);
  }

 private:
  auto with_sharing(const auto& work) {
    const auto precondition = [&](Out<T> t) { metric_.solve(t); };
    return work(Sharing<T>{{rhos_, scales_}, mu_ / bound_, precondition});
  }

  // The constant that fits the data best, if the prior ignores it and A sees it. Leaves A^H (d - A mean) in `rest`.
  T fit_mean(Out<T> rest) {
    const In<T> correlation = run_.correlation;
    copy(correlation, rest);
    if (!prior_.ignores_mean()) return 0;
    const auto sum = [](In<T> x) { return x.array().template cast<Wide<T>>().sum(); };
    back_.array() = T{1};
    is_denoising(problem_) ? scale(problem_.a.op().structure().isometry, back_, work_)
                           : problem_.a.gram().apply(back_, work_);
    const double curvature = std::real(sum(work_));
    if (!(curvature > kLeastSeenMean * square(problem_.a.magnitude()) * static_cast<double>(x_.rows()))) return 0;
    T mean = 0;
    for (int pass = 0; pass < 2; ++pass) {  // the second takes up the rounding of the long sum
      mean += static_cast<T>(sum(rest) / curvature);
      rest.array() = correlation.array() - mean * work_.array();
    }
    return mean;
  }

  // That mean plus the best multiple of the gradient; or under a sigma, an image that meets it at no cost, if any does.
  void choose_start() {
    const In<T> correlation = run_.correlation;
    const Matrix<T> rest(x_.rows());
    const T mean = fit_mean(rest);
    const double rounding = kClearOfRounding * kEpsilon<T> * norm(correlation);
    size_ = std::max(norm(rest), rounding) / run_.majorants.diagonal.bound;
    if (!warm_ && mean != T{0} && norm(rest) <= kRounding * kEpsilon<T> * norm(correlation)) {  // a constant fits
      warm_ = true;
      x_.array() = mean;
      return;
    }
    if (warm_) {
      work_.array() = x_.array() - mean;
      size_ = std::max(size_, norm(work_));
    }
    if (problem_.sigma) {
      scale(-1, correlation, work_);
      const Matrix<T> free = run_.certificate.has_null_space() && slack_.empty()
                                 ? run_.certificate.fit_null_space(work_)
                                 : zeros<T>(x_.rows());
      if (!run_.certificate.has_null_space() && slack_.empty()) free.array() = mean;
      run_.certificate.estimate(free);
      if (run_.certificate.residual_norm() <= *problem_.sigma * (1 + kEpsilon<T>)) {
        warm_ = true;
        return copy(free, x_);
      }
    }
    if (warm_) return;
    problem_.a.gram().apply(rest, work_);
    const double curvature = dot(rest, work_);
    scale(curvature > 0 ? squared_norm(rest) / curvature : 0, rest, x_);
    if (mean != T{0}) x_.array() += mean;
  }

  void ascend(In<T> at, double relaxation) {
    prior_.ascend(at, {rhos_, scales_}, problem_.lam, relaxation, run_.v, back_);
    if (slack_.empty()) return;
    slack_.parts() += static_cast<R>(relaxation) *
                      ((slack_.parts() + static_cast<R>(slack_rho_) * at.parts()).min(R{0}) - slack_.parts());
  }

  // Each rho is a share of the term's typical |q| over its typical |F x|. mu is near the geometric mean of that
  // ratio and the data's curvature. So both follow the scales of A, b and the prior.
  void retune() {
    metric_.review(iteration_);
    review_ = iteration_ + std::max(kFirstReview, metric_.banded() ? iteration_ / kBandedReviews : iteration_);
    double true_value = 0;
    double value = 0;  // with a floor
    for (Index k = 0; k < prior_.count(); ++k) {
      const PriorTerm<T>& term = prior_.term(k);
      rhos_[k] = term.factor * term.value(x_);
      true_value += rhos_[k];
      rhos_[k] = std::max(rhos_[k], kLeastValue * size_ * std::sqrt(prior_.energy(k))) * faint_share_;
      value += rhos_[k];
    }
    data_->spend(kTightening * run_.monitor.tol() * true_value);
    const double stiffness =
        value > 0 ? problem_.lam * prior_.energy() / value : 0;  // the ratio for the prior as a whole
    for (Index k = 0; k < prior_.count(); ++k) {
      const auto& traits = prior_.term(k).traits;
      if (!(rhos_[k] > 0)) continue;
      // A metric that only bounds F^H F also holds back what F does not see.
      const bool bounds = !problem_.sigma && !metric_.is_exact(k);
      const double most = kMostRatio * (bounds ? std::min(stiffness, bound_) : stiffness) / prior_.gain(k);
      const double ratio = problem_.lam * square(prior_.term(k).factor) * traits.squared_weights / rhos_[k];
      rhos_[k] = (is_denoising(problem_) ? kDenoisingRho : kRho * seen_share_) * std::min(ratio, most);
    }
    const double previous_mu = mu_;
    const double mean = std::sqrt(stiffness * bound_ * data_->curvature());
    mu_ = is_denoising(problem_) ? problem_.a.op().structure().isometry
          : problem_.sigma       ? std::clamp(kConstrainedMu * mean, stiffness, kMostRatio * stiffness)
                                 : std::min(kMu * mean, bound_);
    if (metric_.banded()) mu_ = std::min(mu_, std::max(bound_ * data_->curvature(), kMostFall * previous_mu));
    if (!(mu_ > 0)) mu_ = bound_;
    slack_rho_ = slack_.empty() ? 0 : mu_;
    if (metric_.banded())
      scales_ = prior_.scale_steps(x_, run_.v, rhos_, problem_.lam, mu_ / (kClearOfRounding * kEpsilon<T>));
    metric_.set(mu_, slack_rho_, {rhos_, scales_});
    if (!metric_.banded() && !scales_.empty()) {
      scales_ = {};
      retune();
    }
  }

  // An estimate of |A| that is too low shows as growth.
  void back_off(double squared_gradient) {
    if (iteration_ >= kFirstReview && squared_gradient > kRunaway * largest_gradient_) bound_ *= kBackOff;
    if (iteration_ < kFirstReview || squared_gradient > kRunaway * largest_gradient_) {
      largest_gradient_ = std::max(largest_gradient_, squared_gradient);
    }
  }

  const ImageRun<T>& run_;
  const Reconstruction<T>& problem_;
  const Prior<T>& prior_;
  Matrix<T> unclipped_;  // the iterate, where it may leave x >= 0
  Out<T> x_;
  Matrix<T> work_;
  Matrix<T> back_;   // F^H q
  Matrix<T> slack_;  // the multiplier of x >= 0
  ImageMetric<T> metric_;
  std::unique_ptr<DataDual<T>> data_;
  List<double> rhos_;
  Matrix<double> scales_;  // of the steps, by row, with a banded metric
  double bound_;           // on the curvature of the data term
  double size_ = 0;        // about |x|, without a mean that the prior ignores
  bool warm_;
  double largest_gradient_ = 0;
  double mu_ = 0;
  double seen_share_ = 1;
  double faint_share_ = 1;
  double slack_rho_ = 0;
  double imbalance_ = kInfinity;
  Index iteration_ = 0;
  Index review_ = 0;
};

}  // namespace

template <class T>
void primal_dual(const ImageRun<T>& run) {
  Monitor& monitor = run.monitor;
  const bool certifies = run.settings.number("certify", 1) != 0;
  const auto least = static_cast<Index>(run.settings.number("least_iterations", 0));
  monitor.begin("primal_dual", kPatience);
  PrimalDual<T> method(run);
  Schedule schedule(monitor.tol(), is_denoising(run.problem));
  Settling settling(run.settings.number("settle", 0) != 0, monitor.tol());
  const auto ending = [&] { return monitor.iteration() + 1 >= monitor.max_iter() || past_deadline(); };
  // Gives the score that is to stand for the last iteration.
  const auto conclude = [&](const Score& score) {
    const Status status = monitor.status();
    monitor.begin("primal_dual", kPatience);
    monitor.keep_going(score);
    if (!monitor.finished() || monitor.status() != Status::kConverged) monitor.stop(status);
  };
  if (!certifies && method.promising() && Settling::has_faint_part<T>(run.x)) {
    const double objective = method.estimate().objective;
    if (objective > 0)
      method.favour_faint_parts(Settling::gap_for(run.certificate.misfit() / objective, kUsualTol) / kUsualTol);
  }
  const auto certify = [&](Index iteration, bool insist) {
    run.certificate.aim_at(ending() ? monitor.tol() : settling.aim(iteration));
    const Score found = method.certify(insist);
    if (ending()) return found;
    const Score judged = settling.judge(iteration, found, run.certificate.misfit(), In<T>(run.x));
    if (judged.error > found.error) method.favour_faint_parts(settling.aim(iteration) / monitor.tol());
    return judged;
  };
  Score score = certifies && (method.promising() || ending()) ? certify(0, true)
                                                              : Score{std::numeric_limits<double>::max(), 1, 1};
  bool certified = run.certificate.complete();
  try {
    while (monitor.keep_going(score)) {
      if (certified && run.certificate.out_of_digits()) {
        monitor.stop(Status::kStalled);
        break;
      }
      if (certified && monitor.iteration() >= kSlow) method.settle_null_space();
      method.advance();
      const Index iteration = monitor.iteration() + 1;
      certified =
          certifies && (ending() || iteration == settling.last() || schedule.due(iteration, method.imbalance()));
      if (certified) {
        score = certify(iteration, ending());
        schedule.missed(iteration, method.imbalance(), score.error);
      } else if (certifies && monitor.needs_score()) {
        score = method.estimate();
      } else if (!certifies && iteration >= least * method.pace() && schedule.due(iteration, method.imbalance())) {
        score.error = 0;  // a rough solve ends where a certificate would first be tried
      }
    }
    if (!certifies) method.steady();
    method.answer();
    if (!certifies || monitor.status() == Status::kConverged) return;
    run.certificate.aim_at(monitor.tol());
    const bool asked_to_stop = monitor.status() == Status::kStopped || past_deadline();
    if (!(certified && run.certificate.complete()) || (!asked_to_stop && score.gap <= monitor.tol()))
      conclude(method.certify(true));
    if (!asked_to_stop && (monitor.stuck() || monitor.iteration() >= kSlow)) run.unheld = !method.is_held();
  } catch (const OutOfTime&) {
    const Deadline finishing(kNever);
    monitor.stop(Status::kMaxTime);
    conclude({method.estimate().objective, 1, 1});
  }
}

ARGAND_FOR_EACH_SCALAR(ARGAND_METHOD, primal_dual, ImageRun)

}  // namespace argand::reconstruct
