// Sweeps of coordinate descent over single real or complex coefficients, on their Gram matrix.
#pragma once

#include "argand/runtime/matrix.hpp"

namespace argand {

// An update waits for the one before it, and on a small matrix that wait is most of its time. So neighbours whose
// columns are nearly orthogonal move together, in one register, with a step short enough that the objective still
// falls.
template <class T>
class ScalarSweeps {
  using R = Real<T>;

 public:
  // `gram` holds both triangles, and must outlive this.
  ScalarSweeps(In<T> gram, In<R> thresholds, bool nonnegative);

  // c is minus the gradient of the smooth term, and is kept in step with x. Returns the largest change that an entry
  // of c got from its own update, which measures how far x was from optimal.
  double sweep(Out<T> x, Out<T> c) const;

 private:
  double coupling(Index first, Index count) const;
  R move_together(Index first, Index count, Out<T> x, Out<T> c) const;
  R move_in_turn(Index first, Index count, Out<T> x, Out<T> c) const;

  In<T> gram_;
  Matrix<R> table_;  // step, cut and curvature, with a row for each real or imaginary part
  List<char> together_;
  bool nonnegative_;
};

}  // namespace argand
