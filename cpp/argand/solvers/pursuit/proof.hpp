#pragma once

#include "argand/solvers/pursuit/support.hpp"

namespace argand {

// Moves u, in at most `steps` steps, towards a dual point that proves x optimal for sigma = 0. x is 0 off the support,
// and nonzero on each of its penalised blocks. Leaves c = A^H u, which meets the dual constraint if it got there.
template <class T>
void seek_proof(const Pursuit<T>& problem, const Support<T>& support, In<T> x, Index steps, double tol, Out<T> u,
                Out<T> c);

}  // namespace argand
