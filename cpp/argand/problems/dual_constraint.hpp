// The constraint |A^H u|_g <= lam w_g that the LASSO, basis pursuit and L1-L1 put on their dual points.
#pragma once

#include "argand/linear/column_space.hpp"
#include "argand/penalties/penalty.hpp"
#include "argand/runtime/monitor.hpp"

namespace argand {

// The largest s for which s u meets the constraint, given c = A^H u and u's norm. It leaves room for the rounding of
// c, and for `c_error` more, so that the constraint also holds for anyone who recomputes it. A limit below the
// rounding floor is met to that floor, or else s is 0.
template <class T>
double feasible_scale(const Prepared<T>& a, const Penalty<T>& penalty, double lam, In<T> c, double u_norm,
                      double c_error = 0, double floor_epsilon = kEpsilon<T>);

// Makes u orthogonal to the `unpenalised` columns, and recomputes c. Under x >= 0 those constraints are inequalities,
// and u is made orthogonal only to the columns that x uses or that c violates. False if that was too costly.
template <class T>
bool meet_equalities(const Prepared<T>& a, const Penalty<T>& penalty, const ColumnSpace<T>& unpenalised, In<T> x,
                     Out<T> u, Out<T> c);

// That projection may cost many iterations, so after the first few offers of a dual point it is made ever more rarely,
// but sooner if it is `promising()` to end the solve. `last` is the offer that was last projected, and is updated.
inline bool projection_is_due(Index offer, Index& last, FunctionRef<bool()> promising) {
  constexpr Index kFreeOffers = 20;
  constexpr Index kWait = 2;        // it waits for one part in so many of the offers so far
  constexpr Index kShortWait = 16;  // the same if it is promising
  const bool due =
      offer <= kFreeOffers || offer - last > last / kWait || (offer - last > last / kShortWait && promising());
  if (due) last = offer;
  return due;
}

// The score of an answer whose `error` is its gap and what rounding may hide. Where the hidden part alone exceeds tol,
// the gap proves nothing, and the error is reported in its place.
inline Score judged(double objective, double gap, double error, double tol) {
  gap = std::max(gap, 0.0);
  return {objective, error - gap > tol ? std::min(error, 1.0) : gap, error};
}

// The square root of the sum of |a_j|^2 |x_j|^2: A x is computed to about eps times this.
template <class T>
double product_size(const Prepared<T>& a, In<T> x);

// The same where it excuses an error. If a typical column stands for the others, a few products check that x does not
// lie on short ones.
template <class T>
double checked_product_size(const Prepared<T>& a, In<T> x);

}  // namespace argand
