// The relaxed primal-dual method (Chambolle and Pock, 2011; Condat, 2013), with the prior's own F^H F in the metric:
//
//   step = -(mu D + rho F^H F)^-1 (A^H p + F^H q),   p and q ascend at x + 2 step,   x += relaxation step.
//
// D is the profile of A^H A, so pixels that the coils hardly see take long steps. There is no inner solve.
#include <cmath>

#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/solvers/reconstruct/data_dual.hpp"
#include "argand/solvers/reconstruct/methods.hpp"
#include "argand/tune.hpp"

namespace argand::reconstruct {
namespace {

constexpr Index kPatience = 300;

template <class T>
class PrimalDual {
  using R = Real<T>;

 public:
  explicit PrimalDual(const ImageRun<T>& run)
      : run_(run),
        problem_(run.problem),
        prior_(problem_.prior),
        x_(run.x),
        work_(x_.rows()),
        back_(x_.rows()),
        slack_(zeros<T>(problem_.nonnegative ? x_.rows() : 0)),
        rhos_(prior_.count()),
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
    if (!correlated_) data_->correlate(work_);
    correlated_ = false;
    slack_.empty() ? combine(1, work_, 1, back_, work_) : combine(1, work_, 1, back_, 1, slack_, work_);
    imbalance_ = std::sqrt(squared_norm(work_) / squared_norm(back_));
    precondition(work_);
    combine(1, x_, -2, work_, work_);
    combine(1 - relaxation_ / 2, x_, relaxation_ / 2, work_, x_);
    data_->ascend(work_, mu_ / run_.majorant.bound, relaxation_);
    ascend(work_, relaxation_);
    if (++iteration_ >= review_) retune();
  }

  Score estimate() {
    project_x();
    return run_.certificate.estimate(x_);
  }

  Score certify(bool insist) {
    project_x();
    data_->correlate(work_);
    const auto write_u = [&](In<T> shift, Out<T> u) { data_->write_u(shift, u); };
    if (tune("LOG", 0) > 0) printf("it %ld imb %.4f mu %.4g rho %.4g", iteration_, imbalance_, mu_, rhos_[0]);
    const Score score = run_.certificate.certify(x_, {write_u, work_, run_.v, back_, slack_, rhos_, mu_ / run_.majorant.bound}, insist);
    if (tune("LOG", 0) > 0) printf("\n");
    return score;
  }

 private:
  // The best multiple of A^H d; or under a sigma, an image that meets it at no cost, if there is one.
  void choose_start() {
    const In<T> correlation = run_.correlation;
    if (problem_.sigma) {
      scale(-1, correlation, work_);
      const Matrix<T> free = run_.certificate.has_null_space() && slack_.empty() ? run_.certificate.fit_null_space(work_) : zeros<T>(x_.rows());
      run_.certificate.estimate(free);
      if (run_.certificate.residual_norm() <= *problem_.sigma * (1 + kEpsilon<T>)) {
        warm_ = true;
        return copy(free, x_);
      }
    }
    if (warm_) return;
    problem_.a.gram().apply(correlation, work_);
    const double curvature = dot(correlation, work_);
    scale(curvature > 0 ? squared_norm(correlation) / curvature : 0, correlation, x_);
  }

  void project_x() const {
    if (problem_.nonnegative) x_.parts() = x_.parts().max(R{0});
  }

  void ascend(In<T> at, double relaxation) {
    prior_.ascend(at, rhos_, problem_.lam, relaxation, run_.v, back_);
    if (slack_.empty()) return;
    slack_.parts() += static_cast<R>(relaxation) * ((slack_.parts() + static_cast<R>(slack_rho_) * at.parts()).min(R{0}) - slack_.parts());
  }

  void precondition(Out<T> t) const {
    if (inverse_.empty()) return prior_.solve(mu_ + slack_rho_, rhos_, t);
    parallel_ranges(t.rows(), kGrain, 16, [&](Index first, Index count) {
      scale_rows(t.row_range(first, count), &inverse_[first], false, t.row_range(first, count));
    });
  }

  void retune() {
    review_ = std::max<Index>(static_cast<Index>(tune("R0", 5)), static_cast<Index>(tune("RG", 2) * iteration_));
    const double bound = run_.majorant.bound;
    const double growth = std::pow(std::max(1.0, iteration_ / tune("K0", 20)), tune("GROW", 0));
    double mean = 0;
    for (Index k = 0; k < prior_.count(); ++k) {
      const PriorTerm<T>& term = prior_.term(k);
      const double value = std::max(term.value(x_), 1e-30);
      const double rho = problem_.lam * term.factor * term.traits.squared_weights / value;
      rhos_[k] = tune("CR", 1) * growth * rho;
      if (tune("RHO", 0) > 0) rhos_[k] = tune("RHO", 0) * bound;
      mean += rho * (term.traits.identity + term.traits.axes.size());
    }
    mu_ = is_denoising(problem_) ? problem_.a.op().structure().isometry : tune("MU", 0) > 0 ? tune("MU", 0) * bound : tune("CM", 1) * bound * std::pow(mean / bound, tune("PM", 1));
    slack_rho_ = slack_.empty() ? 0 : mu_;
    if (run_.majorant.profile.empty() || !prior_.diagonal() || is_denoising(problem_)) return;
    if (inverse_.empty()) inverse_ = Matrix<R>(x_.rows());
    inverse_.array() = 1 / (static_cast<R>(mu_) * run_.majorant.profile.array() + static_cast<R>(prior_.identity(rhos_) + slack_rho_));
  }

  const ImageRun<T>& run_;
  const Reconstruction<T>& problem_;
  const Prior<T>& prior_;
  Out<T> x_;
  Matrix<T> work_;
  Matrix<T> back_;     // F^H q
  Matrix<T> slack_;    // the multiplier of x >= 0
  Matrix<R> inverse_;  // of the metric, where that is diagonal and uneven
  std::unique_ptr<DataDual<T>> data_;
  List<double> rhos_;
  bool warm_;
  bool correlated_ = false;
  double relaxation_ = tune("GAMMA", 1.8);
  double mu_ = 0;
  double slack_rho_ = 0;
  double imbalance_ = kInfinity;
  Index iteration_ = 0;
  Index review_ = 0;
};

// When a certificate is worth its price: once the imbalance says that it will hold, and otherwise ever more rarely.
class Schedule {
 public:
  explicit Schedule(double tol) : wanted_(tol * tune("FIRST", 5)), tol_(tol) {}

  bool due(Index iteration, double imbalance) const {
    if (tune("EVERY", 0) > 0) return iteration % static_cast<Index>(tune("EVERY", 0)) == 0;
    return tol_ > 0 && iteration >= last_ + kLeastWait && (imbalance <= wanted_ || iteration >= kLongestWait + last_ * 3 / 2);
  }

  void missed(Index iteration, double imbalance, double error) {
    last_ = iteration;
    if (std::isfinite(imbalance)) wanted_ = imbalance * std::min(tol_ / error, 0.9);
  }

 private:
  static constexpr Index kLeastWait = 3;
  static constexpr Index kLongestWait = 100;

  double wanted_;
  double tol_;
  Index last_ = 0;
};

}  // namespace

template <class T>
void primal_dual(const ImageRun<T>& run) {
  Monitor& monitor = run.monitor;
  const bool certifies = run.settings.number("certify", 1) != 0;
  monitor.begin("primal_dual", kPatience);
  PrimalDual<T> method(run);
  Schedule schedule(monitor.tol());
  const auto ending = [&] { return monitor.iteration() + 1 >= monitor.max_iter() || past_deadline(); };
  // Gives the score that is to stand for the last iteration.
  const auto conclude = [&](const Score& score) {
    const Status status = monitor.status();
    monitor.begin("primal_dual", kPatience);
    monitor.keep_going(score);
    if (!monitor.finished() || monitor.status() != Status::kConverged) monitor.stop(status);
  };
  Score score = certifies && (method.promising() || ending()) ? method.certify(true) : Score{0, 1, 1};
  bool certified = run.certificate.complete();
  try {
    while (monitor.keep_going(score)) {
      method.advance();
      const Index iteration = monitor.iteration() + 1;
      certified = certifies && (ending() || schedule.due(iteration, method.imbalance()));
      if (certified) {
        score = method.certify(ending());
        schedule.missed(iteration, method.imbalance(), score.error);
      } else if (certifies && monitor.needs_score()) {
        score = method.estimate();
      }
    }
    if (certifies && !(certified && run.certificate.complete())) conclude(method.certify(true));
  } catch (const OutOfTime&) {
    const Deadline finishing(kNever);
    monitor.stop(Status::kMaxTime);
    conclude({method.estimate().objective, 1, 1});
  }
}

#define ARGAND_INSTANTIATE(T) template void primal_dual(const ImageRun<T>&);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand::reconstruct
