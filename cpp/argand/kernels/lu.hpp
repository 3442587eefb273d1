// Gaussian elimination with row pivoting, for a matrix M with at least as many rows as columns.
#pragma once

#include "argand/runtime/matrix.hpp"

namespace argand {

// Factorises P M = L U. L overwrites M: it is trapezoidal, with ones on its diagonal. U^H fills the lower triangle of
// `upper_adjoint`, so the solves of cholesky.hpp serve both. Row i of P M is row order[i] of M. False if a pivot was 0
// or not finite.
template <class T>
[[nodiscard]] bool lu(Out<T> m, Out<T> upper_adjoint, List<Index>& order);

// The same with both factors left in M: U on and above the diagonal, and L without its ones below it.
template <class T>
[[nodiscard]] bool packed_lu(Out<T> m, List<Index>& order);

// Solves in place with L or U from the top square of `packed`, or with its transpose.
template <class T>
void solve_packed(In<T> packed, bool upper, bool transposed, Out<T> b);

}  // namespace argand
