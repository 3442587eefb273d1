// Gaussian elimination with row pivoting, for a matrix M with at least as many rows as columns.
#pragma once

#include "argand/runtime/matrix.hpp"

namespace argand {

// Factorises P M = L U. L overwrites M: it is trapezoidal, with ones on its diagonal. U^H fills the lower triangle of
// `upper_adjoint`, so the solves of cholesky.hpp serve both. Row i of P M is row order[i] of M. False if a pivot was 0
// or not finite.
template <class T>
[[nodiscard]] bool lu(Out<T> m, Out<T> upper_adjoint, List<Index>& order);

}  // namespace argand
