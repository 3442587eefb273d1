// When the primal-dual method tries for a certificate, and when it goes on after one has held.
#pragma once

#include <algorithm>
#include <cmath>

#include "argand/runtime/matrix.hpp"
#include "argand/runtime/monitor.hpp"

namespace argand::reconstruct {

// When a certificate is worth its price: once the imbalance says that it will hold, and otherwise ever more rarely.
class Schedule {
 public:
  Schedule(double tol, bool denoising) : wanted_(tol * (denoising ? kFirstInDenoising : kFirst)), tol_(tol) {}

  bool due(Index iteration, double imbalance) const {
    return tol_ > 0 && iteration >= last_ + kLeastWait &&
           (imbalance <= wanted_ || iteration >= (last_ > 0 ? last_ + last_ / 2 : kLongestWait));
  }

  void missed(Index iteration, double imbalance, double error) {
    last_ = iteration;
    if (std::isfinite(imbalance)) wanted_ = kCaution * imbalance * std::min(tol_ / error, 1.0);
  }

 private:
  static constexpr double kFirst = 1.5;    // times tol: the imbalance at the first try
  static constexpr double kCaution = 0.7;  // the gap falls more slowly than the imbalance
  static constexpr double kFirstInDenoising = 20;
  static constexpr Index kLeastWait = 3;
  static constexpr Index kLongestWait = 100;

  double wanted_;
  double tol_;
  Index last_ = 0;
};

// Where a bright part of the image owns the objective, a gap that meets tol can still exceed all the noise, and leave
// the faint parts unfinished. So for a while the solve goes on, towards a gap that is small beside the misfit.
class Settling {
 public:
  Settling(bool wanted, double tol) : tol_(tol), aim_(tol), last_(wanted ? kNotYet : 0) {}

  // The gap to aim at in this iteration.
  double aim(Index iteration) const { return iteration < last_ ? aim_ : tol_; }

  // The score, with an error above tol if the solve should go on.
  template <class T>
  Score judge(Index iteration, Score score, double misfit, In<T> x) {
    if (score.error > tol_ || score.gap == 0) return score;
    aim_ = gap_for(misfit / score.objective, tol_);
    if (last_ == kNotYet && score.gap > aim_) last_ = has_faint_part(x) ? kMoreTimes * iteration + kMoreIterations : 0;
    if (score.gap > aim(iteration)) score.error = std::nextafter(tol_ * score.gap / aim_, kInfinity);
    return score;
  }

  Index last() const { return last_; }

  // The gap that is small enough, where the misfit is this share of the objective.
  static double gap_for(double share, double tol) { return std::clamp(kOfMisfit * share, std::min(kFinest, tol), tol); }

  // Whether the moduli of the faintest pixels span only a small share of the range of all.
  template <class T>
  static bool has_faint_part(In<T> x) {
    List<double> moduli(x.rows());
    for (Index i = 0; i < x.rows(); ++i) moduli[i] = std::sqrt(abs2(x[i]));
    const auto faint = moduli.begin() + x.rows() / kFaintOneIn;
    std::nth_element(moduli.begin(), faint, moduli.end());
    const auto [least, most] = std::ranges::minmax(moduli);
    return *faint - least < kFaint * (most - least);
  }

 private:
  static constexpr Index kFaintOneIn = 8;
  static constexpr double kFaint = 0.01;
  static constexpr double kOfMisfit = 0.05;
  static constexpr double kFinest = 1e-7;
  static constexpr Index kMoreTimes = 4;
  static constexpr Index kMoreIterations = 500;
  static constexpr Index kNotYet = std::numeric_limits<Index>::max();

  double tol_;
  double aim_;
  Index last_;  // the iteration at which it gives up
};

}  // namespace argand::reconstruct
