// Over-relaxed ADMM on x = z, with the penalty term D = rho diag(curvatures). It keeps z and s = z + u, where u is the
// scaled multiplier:
//
//   x = argmin |A x - b|^2 + |x - (2 z - s)|_D^2,   s += relaxation (x - z),   z = prox(s).
//
// z is the iterate, and y = b - A x the dual point. Where the solve is on the rows, y comes first and x = 2 z - s +
// D^-1 A^H y. A s then follows by linearity, so the products A z and A^H y give both the step and the certificate.
#include <algorithm>
#include <cmath>

#include "argand/engines/metric.hpp"
#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/linear/shifted_solver.hpp"
#include "argand/solvers/lasso/methods.hpp"

namespace argand {
namespace {

constexpr double kLargestRho = 1e6;  // times the size of A^H A
constexpr double kRelaxation = 1.8;
constexpr Accuracy kInnerAccuracy{.reduction = 0.03, .max_iter = 200};
constexpr double kDualEmphasis = 1.2;  // the gap is of first order in the dual error, and of second in the primal
constexpr Index kWindow = 4;
constexpr Index kPatience = 600;
constexpr double kFirstRelaxation = 1.5;  // lower suits a short solve
constexpr double kLeastReach = 1.5;       // the factor by which rho may always change: more adapts faster, and swings
constexpr double kLongestWait = 50.0;     // iterations for which a dear factorisation puts off the next review
constexpr double kFirstRho = 4;           // in squared column norms, at lam_max: a poor guess costs factorisations
constexpr double kFirstReach = 8;         // more mends a poor first rho sooner, and overshoots
constexpr double kLeastRatio = 1e-6;      // of lam to lam_max, that the first rho follows
constexpr double kLeastWarmRatio = 1e-2;  // the same for a warm start on a tight frame
constexpr int kScoreProducts = 3;         // products with A that a score is priced at
constexpr int kSpacing = 4;               // a review or a score waits for about the iterations so far over this
constexpr Index kShortWait = 4, kLongWait = kPatience / 8;  // iterations, in the limits on the wait for a score
constexpr int kFineSteps = 4;      // values of rho in each octave, where a change costs nothing
constexpr int kRelaxationLag = 6;  // the relaxation falls short of 2 by this over the iterations

template <class T>
class Admm {
  using R = Real<T>;

 public:
  explicit Admm(const LassoRun<T>& run)
      : run_(run),
        problem_(run.problem),
        given_relaxation_(run.settings.number("relaxation", 0)),
        given_rho_(run.settings.number("rho", 0) / square(problem_.a.unit())),
        metric_(problem_.a, problem_.penalty,
                given_rho_ > 0 || problem_.a.op().structure().coisometry > 0 ? 0 : kEvenColumns),
        solver_(make_shifted_solver(problem_.a, metric_.curvatures)),
        z_(solver_->by_rows() ? Out<T>(run.x) : Out<T>(own_z_ = copy_of(run.x))),
        s_(z_.rows(), z_.cols()),
        c_(z_.rows(), z_.cols()),
        r_(problem_.b.rows(), z_.cols()),
        y_(r_.rows(), r_.cols()) {}

  void solve() {
    problem_.correlate(z_, r_, c_);
    Score score = run_.certificate.update(run_.x, r_, c_);
    if (!run_.monitor.keep_going(score)) return;
    start();
    for (Index iteration = 1;; ++iteration) {
      solver_->by_rows() ? step_by_rows() : step_by_columns();
      if (score_is_due(iteration)) score = certify();
      if (!run_.monitor.keep_going(score)) return;
      if (given_rho_ == 0 && iteration == next_review_) review(iteration);
    }
  }

 private:
  // A warm start's multiplier is the subgradient nearest to its c = A^H r, so that a solution stays where it is.
  void start() {
    set_rho(given_rho_ > 0 ? given_rho_ : rounded_rho(first_rho()));
    if (largest_part(z_) == 0) {
      set_zero(s_);
    } else {
      combine(1, c_, -problem_.ridge, z_, s_);
      problem_.penalty.shrink(s_, problem_.lam, s_);
      combine(1, c_, -1, s_, s_);
      metric_.apply_steps(s_);
      combine(1, z_, 1 / rho(), s_, s_);
    }
    if (solver_->by_rows()) {
      s_residual_ = Matrix<T>(r_.rows(), r_.cols());
      problem_.residual(s_, s_residual_);
    } else {
      x_ = copy_of(z_);
    }
    old_z_ = copy_of(z_);
    old_s_ = copy_of(s_);
  }

  double first_rho() const {
    const double ratio = problem_.lam / problem_.penalty.dual_norm(problem_.correlation);
    // A small rho is slow to build up the multiplier. Where rho may change for nothing, a warm start can begin high.
    const double least =
        problem_.a.op().structure().coisometry > 0 && largest_part(z_) > 0 ? kLeastWarmRatio : kLeastRatio;
    return kFirstRho * square(problem_.a.magnitude()) * std::sqrt(ratio < 1 ? std::max(ratio, least) : 1);
  }

  void step_by_rows() {
    const Matrix<T> w(r_.rows(), r_.cols());
    combine(2, r_, -1, s_residual_, w);
    solver_->solve_rows(w, y_, kInnerAccuracy);
    problem_.a.op().adjoint(y_, c_);
    advance([&](Index first, Index count, Out<T> s, In<T> z) {
      const Matrix<T> scaled(metric_.uniform() ? 0 : count, s.cols());
      if (!metric_.uniform()) scale_rows(c_.row_range(first, count), &metric_.steps[first], false, scaled);
      const In<T> pull = metric_.uniform() ? c_.row_range(first, count) : Out<T>(scaled);
      combine(1 - relaxation_, s, relaxation_, z, relaxation_ / rho(), pull, s);
    });
    combine(relaxation_, y_, -relaxation_, r_, 1, s_residual_, s_residual_);
    problem_.residual(z_, r_);
  }

  void step_by_columns() {
    combine(2, z_, -1, s_, c_);
    if (!metric_.uniform()) scale_rows(c_, metric_.curvatures.data(), false, c_);
    combine(1, problem_.correlation, rho(), c_, c_);
    solver_->solve(c_, x_, kInnerAccuracy);
    advance([&](Index first, Index count, Out<T> s, In<T> z) {
      combine(relaxation_, x_.row_range(first, count), -relaxation_, z, 1, s, s);
    });
  }

  // Moves s and takes its proximal point, a piece at a time.
  void advance(FunctionRef<void(Index, Index, Out<T>, In<T>)> move) {
    penalty_ = problem_.penalty.sum_over_pieces(z_.cols(), [&](Index first, Index count) {
      const Out<T> s = s_.row_range(first, count);
      const Out<T> z = z_.row_range(first, count);
      move(first, count, s, z);
      const double value = problem_.penalty.shrink(s, problem_.lam / rho(), z, metric_.block_steps, first);
      if (problem_.ridge > 0) scale_rows(z, &ridge_factors_[first], false, z);
      return value;
    });
  }

  // A solve on the columns needs no product with A, so beside it a certificate may be dear.
  bool score_is_due(Index iteration) {
    if (solver_->by_rows() || !solver_->exact() || run_.monitor.needs_score()) return true;
    if (run_.monitor.tol() == 0 || iteration < next_score_) return false;
    const double dearness = kScoreProducts * problem_.a.op().structure().cost / square(static_cast<double>(z_.rows()));
    next_score_ = iteration + std::min({static_cast<Index>(dearness), kShortWait + iteration / kSpacing, kLongWait});
    return true;
  }

  const Score& certify() {
    if (!solver_->by_rows()) {
      copy(z_, run_.x);
      problem_.residual(z_, r_);
      problem_.correlate(x_, y_, c_);
    }
    return run_.certificate.update(run_.x, r_, problem_.ridge > 0 ? problem_.penalty.value(z_) : penalty_, y_, c_);
  }

  // The slowest error lies in z when rho is too large, and in u when it is too small. So rho moves to even out how far
  // each has come since the last review. Reviews grow rarer, and a change must be worth its factorisation.
  void review(Index iteration) {
    combine(1, z_, -1, old_z_, old_z_);
    combine(1, s_, -1, old_s_, -1, old_z_, old_s_);
    const double imbalance = kDualEmphasis * std::sqrt(metric_.squared_length(old_s_) / metric_.squared_length(old_z_));
    const bool reversed = (imbalance > reach_ && last_factor_ < 1) || (imbalance < 1 / reach_ && last_factor_ > 1);
    if (reversed) reach_ = std::max(std::sqrt(reach_), kLeastReach);
    const double factor = std::isnan(imbalance) ? 1 : std::clamp(imbalance, 1 / reach_, reach_);
    last_factor_ = factor;
    const double old_rho = rho();
    const double proposed = rounded_rho(old_rho * factor);
    const bool change = proposed != old_rho;
    if (change) {
      set_rho(proposed);
      combine(1 - old_rho / rho(), z_, old_rho / rho(), s_, s_);
      if (solver_->by_rows()) combine(1 - old_rho / rho(), r_, old_rho / rho(), s_residual_, s_residual_);
    }
    if (given_relaxation_ == 0) relaxation_ = relaxation_at(iteration);
    copy(z_, old_z_);
    copy(s_, old_s_);
    const auto wait = static_cast<Index>(change ? std::min(solver_->shift_cost(), kLongestWait) : 0);
    next_review_ = iteration + std::max({kWindow, iteration / kSpacing, wait});
  }

  // Powers of two, so that solves meet the same factors; finer where a new rho costs nothing.
  double rounded_rho(double rho) const {
    const double per_octave = solver_->shift_cost() > 0 ? 1 : kFineSteps;
    const double size = square(problem_.a.magnitude()) + (problem_.a.magnitude() == 0);
    const double bounded = std::clamp(rho, size * kClearOfRounding * kEpsilon<T>, size * kLargestRho);
    return std::exp2(std::round(per_octave * std::log2(bounded)) / per_octave);
  }

  // Some errors shrink only by relaxation - 1 each iteration, which a short solve cannot afford and a long one can.
  double relaxation_at(Index iteration) const {
    return std::clamp(2 - kRelaxationLag / static_cast<double>(iteration + 1), kFirstRelaxation, kRelaxation);
  }

  double rho() const { return solver_->shift(); }

  void set_rho(double rho) {
    solver_->set_shift(rho);
    if (problem_.ridge == 0) return;
    ridge_factors_ = Matrix<R>(z_.rows());
    for (Index j = 0; j < z_.rows(); ++j)
      ridge_factors_[j] = static_cast<R>(rho / (rho + problem_.ridge * (metric_.uniform() ? 1 : metric_.steps[j])));
  }

  const LassoRun<T>& run_;
  const Lasso<T>& problem_;
  double given_relaxation_;  // 0 where it adapts
  double given_rho_;         // 0 where it adapts
  Metric<T> metric_;
  std::unique_ptr<ShiftedSolver<T>> solver_;
  Matrix<T> own_z_;  // where not every iterate is scored
  Out<T> z_;
  Matrix<T> s_;
  Matrix<T> c_;
  Matrix<T> r_;  // b - A z
  Matrix<T> y_;
  Matrix<T> x_;
  Matrix<T> s_residual_;  // b - A s. Its rounding error shrinks by |1 - relaxation| each iteration.
  Matrix<T> old_z_;
  Matrix<T> old_s_;
  Matrix<R> ridge_factors_;
  double relaxation_ = given_relaxation_ > 0 ? given_relaxation_ : given_rho_ > 0 ? kRelaxation : relaxation_at(0);
  double penalty_ = 0;
  double reach_ = kFirstReach;  // the most that rho may change at once: it shrinks when rho swings to and fro
  double last_factor_ = 1;
  Index next_review_ = kWindow;
  Index next_score_ = kWindow;
};

}  // namespace

template <class T>
void lasso_admm(const LassoRun<T>& run) {
  run.monitor.begin("admm", kPatience);
  Admm<T>(run).solve();
}

ARGAND_FOR_EACH_SCALAR(ARGAND_METHOD, lasso_admm, LassoRun)

}  // namespace argand
