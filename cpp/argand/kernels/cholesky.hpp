// Cholesky factorisation and triangular solves. Only lower triangles are read; upper ones may be overwritten.
#pragma once

#include "argand/runtime/matrix.hpp"

namespace argand {

// Overwrites the Hermitian matrix in the top square of `a` with L, where a = L L^H. Any rows B below that square
// become B L^-H. False, with `a` spoilt, if the matrix is not positive definite.
template <class T>
[[nodiscard]] bool cholesky(Out<T> a);

// The shares by which a diagonal is raised, in turn: `share`, `second`, and then `growth` times more, short of `limit`.
struct Damping {
  double share;
  double second;
  double growth;
  double limit;
};

// For Newton steps that are refined or searched along: enough for a matrix that is singular only to rounding.
inline constexpr Damping kNewtonDamping{.share = 1e-15, .second = 1e-13, .growth = 1e3, .limit = 1e-9};

// Factorises what `fill` writes to `a`, with the least damping that succeeds, which is left in `damping`. A diagonal
// entry that is not positive stands for a zero column, and becomes 1. False if no damping is enough.
template <class T, class Fill>
[[nodiscard]] bool damped_cholesky(Out<T> a, Damping& damping, const Fill& fill) {
  for (double& share = damping.share; share < damping.limit;) {
    fill();
    for (Index j = 0; j < a.cols(); ++j) {
      const double entry = std::real(a(j, j));
      a(j, j) = static_cast<Real<T>>(entry <= 0 ? 1 : entry * (1 + share));
    }
    if (cholesky(a)) return true;
    share = share < damping.second ? damping.second : share * damping.growth;
  }
  return false;
}

// b = L^-1 b
template <class T>
void solve_lower(In<T> l, Out<T> b);

// b = L^-H b
template <class T>
void solve_lower_adjoint(In<T> l, Out<T> b);

// b = b L^-H
template <class T>
void solve_right(In<T> l, Out<T> b);

// b = (L L^H)^-1 b
template <class T>
void cholesky_solve(In<T> l, Out<T> b) {
  solve_lower(l, b);
  solve_lower_adjoint(l, b);
}

}  // namespace argand
