// Tells an exact fit from a weak signal on a large unpenalised part, such as a tone on a mean. Both leave a residual
// that is no longer than the rounding of b, but only the signal's matches a column.
#pragma once

#include "argand/linear/prepared.hpp"
#include "argand/penalties/penalty.hpp"

namespace argand {

// A fit of b by x, in arithmetic or data of this `epsilon`.
template <class T>
struct CloseFit {
  const Prepared<T>& a;
  const Penalty<T>& penalty;
  In<T> b;
  In<T> x;
  double epsilon;

  // The floor of an exact fit by the penalised coefficients alone, which the penalty's term is measured against.
  double penalised_floor() const;

  // Whether no block's product with the residual exceeds `lam` times its weight by more than rounding noise would.
  // `project` takes the unpenalised columns' part out of a residual, in place.
  bool leaves_only_rounding(double lam, FunctionRef<void(Out<T>)> project) const;
};

}  // namespace argand
