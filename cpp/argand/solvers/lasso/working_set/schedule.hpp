// How a working set closes in on the answer: which blocks join it in a round, at what lam, and how closely it is
// solved. A small lam is approached in stages (continuation), which keeps the set near the size of the answer.
#pragma once

#include "argand/problems/lasso.hpp"

namespace argand {

template <class T>
class Schedule {
 public:
  explicit Schedule(const Lasso<T>& problem) : problem_(problem) {}

  // The lam of this round.
  double level() const { return level_; }

  // Whether this round is at the problem's own lam, and took in every violator.
  bool complete() const { return complete_; }

  // For a start that is near the answer. If it is `complete`, its set has no violators left.
  void skip_stages(bool complete);

  // From now on every violator joins at once.
  void admit_all() { admits_all_ = true; }

  // Appends the worst violators outside `held` to `chosen`, and lowers the level as far as they allow. `dual_norms`
  // has every block's squared dual norm, and is overwritten. `support` counts the blocks of x that are not 0.
  void choose(Out<Real<T>> dual_norms, Indices held, Index support, List<Index>& chosen);

  // Whether the rounds are fitting noise that is far above lam, so that the answer will nearly interpolate b.
  bool saturating(Index support, double squared_residual) const;

  // The gap to which this round's subproblem is solved, from the one it has. It is loose while the set is incomplete.
  double target(double present, double tol) const;

 private:
  Index balanced_growth() const;

  const Lasso<T>& problem_;
  double level_ = kInfinity;
  bool admits_all_ = false;
  bool violated_ = false;
  bool complete_ = false;
};

// `dual_norms` holds (|c_g| / w_g)^2 for the blocks outside the set, and its negative for those inside. Appends to
// `chosen` the blocks that exceed `level`, or nearly do, or the best `least` to `most` of them, and returns how many
// exceed it.
template <class R>
Index choose_violators(In<R> dual_norms, double level, Index least, Index most, List<Index>& chosen);

}  // namespace argand
