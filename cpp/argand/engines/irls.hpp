// Iteratively reweighted least squares, for the LASSO and for basis pursuit. Each term w |x| of the penalty is replaced
// by the parabola (w |x|)^2 / (2 max(w |old x|, epsilon)). Without epsilon, an entry that reached 0 could never leave.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>

#include "argand/engines/settings.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/linear/weighted_fit.hpp"
#include "argand/penalties/penalty.hpp"
#include "argand/runtime/monitor.hpp"

namespace argand {

inline constexpr Index kIrlsPatience = 100;
inline constexpr double kIrlsTailFall = 0.99;     // of epsilon: a tail above this has stopped falling
inline constexpr double kIrlsFloorPower = 0.8;    // of eps, in the least epsilon: higher is nearer to singular
inline constexpr double kIrlsLoosePower = -0.25;  // of eps, in the looseness of an unpenalised entry's tie
inline constexpr int kIrlsFirmTie = 16;           // that looseness without a shift

// The penalty is lam penalty(x) + ridge |x|^2 / 2, and the shift is that of WeightedFit.
template <class T>
class Irls {
  using R = Real<T>;

 public:
  template <class Run>
  Irls(const Run& run, double lam, double ridge, double shift)
      : a_(run.problem.a),
        penalty_(run.problem.penalty),
        x_(run.x),
        lam_(lam),
        ridge_(ridge),
        shift_(shift),
        sparsity_(
            static_cast<Index>(std::min(run.settings.number("sparsity", 0), static_cast<double>(penalty_.blocks())))),
        fit_(run.problem.a, run.problem.b, x_, shift, run.settings.word("form", ""), run.settings.word("solver", "")),
        sizes_(penalty_.blocks()),
        spread_(x_.rows()) {
    if (penalty_.nonnegative()) throw std::invalid_argument("method 'irls' cannot honour constraint 'nonnegative'");
    if (lam == 0 || !penalty_.unpenalised().empty()) centre_ = zeros<T>(x_.rows(), x_.cols());
  }

  template <class Certificate>
  const Score& certify(Certificate& certificate) const {
    certificate.set_primal(x_, fit_.residual());
    certificate.offer_dual(fit_.dual(), fit_.correlation());
    return certificate.score();
  }

  // `excess` is the objective less its lower bound.
  void advance(double excess) {
    if (!centre_.empty() && lam_ > 0) excess = std::min(excess, penalised_excess());
    penalty_.squared_norms(x_, sizes_);
    for (Index g = 0; g < sizes_.size(); ++g) sizes_[g] = static_cast<R>(penalty_.weight(g) * std::sqrt(sizes_[g]));
    const double epsilon = largest_part(sizes_) > 0 ? lower_epsilon(excess) : first_epsilon(excess);
    double stiffest = shift_;
    for (Index j = 0; j < x_.rows(); ++j) {
      const Index g = penalty_.block_of(j);
      const double curvature = lam_ * square(penalty_.weight(g));
      spread_[j] = curvature > 0 ? bounded(1 / (curvature / std::max<double>(sizes_[g], epsilon) + ridge_)) : 0;
      stiffest = std::max(stiffest, spread_[j] * a_.squared_length(j));
    }
    if (!centre_.empty()) anchor_unpenalised(stiffest > 0 ? stiffest : 1);
    fit_.solve(spread_, centre_);
  }

 private:
  static R bounded(double spread) {
    const double most = std::sqrt(std::numeric_limits<R>::max());
    return static_cast<R>(std::clamp(spread, 1 / most, most));
  }

  // With unpenalised columns the certificate raises its bound only now and then. This is the other columns' share.
  double penalised_excess() const {
    const In<T> c = fit_.correlation();
    const double excess = std::max(penalty_.dual_norm(c), lam_) * penalty_.value(x_) - dot(c, x_);
    return excess > 0 ? excess : kInfinity;
  }

  // At x = 0 all the weights are equal. For basis pursuit their size does not matter.
  double first_epsilon(double excess) const { return shift_ > 0 ? epsilon_for(excess) : 1; }

  // Smoothing costs each block at most lam epsilon / 4 of the gap, so this epsilon keeps the gap falling.
  double epsilon_for(double excess) const { return excess / (2 * lam_ * static_cast<double>(sizes_.size())); }

  // Given a sparsity s, epsilon is the sum of all but the s largest sizes, over n. That stops falling if the answer has
  // more nonzeros, and the gap then takes over. The floor keeps the system from turning singular once x is sparse.
  double lower_epsilon(double excess) {
    const double tail = sparsity_ > 0 ? mean_tail() : kInfinity;
    epsilon_ = std::min({epsilon_, tail, tail < kIrlsTailFall * epsilon_ ? kInfinity : epsilon_for(excess)});
    return epsilon_ = std::max(epsilon_, std::pow(kEpsilon<T>, kIrlsFloorPower) * largest_part(sizes_));
  }

  double mean_tail() const {
    const Matrix<R> sorted = copy_of(sizes_);
    R* const cut = sorted.data() + sorted.size() - sparsity_;
    std::nth_element(sorted.data(), cut, sorted.data() + sorted.size());
    return std::accumulate(sorted.data(), cut, 0.0) / static_cast<double>(sorted.size());
  }

  // An unpenalised entry would have an infinite spread. It is tied loosely to its last value instead, which moves no
  // fixed point. Without a shift the system is nearer to singular, and the tie is firmer.
  void anchor_unpenalised(double stiffest) {
    const double looseness = shift_ > 0 ? std::pow(kEpsilon<T>, kIrlsLoosePower) : kIrlsFirmTie;
    for (Index j = 0; j < x_.rows(); ++j) {
      if (lam_ * penalty_.weight(penalty_.block_of(j)) > 0) continue;
      const double length = a_.squared_length(j);
      const double tie = (length > 0 ? length : 1) / (looseness * stiffest);
      spread_[j] = bounded(1 / (tie + ridge_));
      for (Index k = 0; k < x_.cols(); ++k) centre_(j, k) = x_(j, k) * static_cast<R>(tie / (tie + ridge_));
    }
  }

  const Prepared<T>& a_;
  const Penalty<T>& penalty_;
  Out<T> x_;
  double lam_;
  double ridge_;
  double shift_;
  Index sparsity_;  // 0 if none was given
  WeightedFit<T> fit_;
  Matrix<R> sizes_;  // w |x| for each block
  Matrix<R> spread_;
  Matrix<T> centre_;
  double epsilon_ = kInfinity;
};

}  // namespace argand
