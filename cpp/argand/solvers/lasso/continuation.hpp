// Continuation for a first-order method. From x = 0 at a small lam, nearly every entry becomes nonzero, and most
// iterations go to removing them again. A lam that starts high and falls keeps the iterates sparse all the way.
#pragma once

#include "argand/problems/lasso.hpp"

namespace argand {

// The rows of x that are not 0. With a step, an estimate from one row in so many.
template <class T>
Index support_size(In<T> x, Index step = 1);

// Whether x has nearly as many nonzeros as A has rows, going by a sample of them.
template <class T>
bool crowded(const Lasso<T>& problem, In<T> x);

// The lam for the step from x, where c = A^H (b - A x) and the last step took `previous`, which is infinite at first.
// It reaches the problem's own lam after a bounded number of steps.
template <class T>
double falling_lam(const Lasso<T>& problem, In<T> x, In<T> c, double previous);

}  // namespace argand
