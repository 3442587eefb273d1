// Anderson acceleration (Walker and Ni, 2011) of a fixed-point iteration whose steps never grow.
#pragma once

#include "argand/runtime/matrix.hpp"

namespace argand {

template <class R>
class Anderson {
 public:
  Anderson(Index state_size, Index step_size);

  // `state` is what a plain iteration has just made, and `step` is its move in the norm in which moves never grow.
  // Replaces the state by the mix of the last few whose steps best cancel. If the last mix made this step longer, it
  // goes back to the plain state from before that.
  void improve(Out<R> state, In<R> step);

  // For when the iteration itself changes.
  void forget() { seen_ = 0; }

 private:
  static constexpr Index kMemory = 10;

  Matrix<R> state_changes_;
  Matrix<R> step_changes_;
  Matrix<R> last_state_;
  Matrix<R> last_step_;
  Matrix<double> gram_;
  double last_length_ = 0;
  Index seen_ = 0;
};

}  // namespace argand
