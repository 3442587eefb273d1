// Feasibility restoration.
// For sigma > 0 the residual must end within tol sigma of sigma, which a method would reach long after its gap. So an
// iterate whose gap can pay for it is moved onto the constraint, along the path of solutions: towards the least-squares
// fit on its support from outside, and towards 0 from inside.
#pragma once

#include "argand/solvers/pursuit/methods.hpp"

namespace argand {

template <class T>
class Restoration {
 public:
  explicit Restoration(const PursuitRun<T>& run) : run_(run) {}

  // x, with the residual r, is the certificate's iterate. Both are replaced only by a certified point.
  void attempt(Out<T> r);

 private:
  bool move_onto_constraint(Out<T> x, Out<T> r) const;

  const PursuitRun<T>& run_;
  Index calls_ = 0;
  Index next_attempt_ = 0;
};

}  // namespace argand
