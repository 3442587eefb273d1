// FISTA for a lam that changes as it runs. Basis pursuit uses it too.
#pragma once

#include "argand/kernels/vectors.hpp"
#include "argand/problems/lasso.hpp"

namespace argand {

// Where x stands on the LASSO's path. Any x behaves as the answer would for lam = <A^H r, x> / penalty(x).
struct PathPoint {
  double lam;
  double residual_norm;
};

template <class T>
PathPoint path_point(In<T> x, In<T> r, In<T> c, double penalty) {
  return {penalty > 0 ? dot(c, x) / penalty : 0, norm(r)};
}

// Sees an iterate of single precision by an estimate of its score as a LASSO, and returns whether to go on.
using EstimateObserver = FunctionRef<bool(const Score& estimate, FunctionRef<PathPoint()> point)>;

// Before each step it calls steer(r, c, penalty(x)), which may change the problem's lam, and returns whether to go on.
// From x = 0 the steps come down to that lam from above. The first may be taken in single precision, to a gap of `tol`
// at the least, and then `observe` stands in for `steer`.
template <class T>
void steered_fista(const Lasso<T>& problem, Matrix<T>& x, double tol, EstimateObserver observe,
                   std::type_identity_t<FunctionRef<bool(Out<T>, In<T>, double)>> steer);

}  // namespace argand
