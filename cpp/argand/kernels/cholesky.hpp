// Cholesky factorisation and triangular solves. Only lower triangles are read; upper ones may be overwritten.
#pragma once

#include "argand/runtime/matrix.hpp"

namespace argand {

// Overwrites the Hermitian matrix in the top square of `a` with L, where a = L L^H. Any rows B below that square
// become B L^-H. False, with `a` spoilt, if the matrix is not positive definite.
template <class T>
[[nodiscard]] bool cholesky(Out<T> a);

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
