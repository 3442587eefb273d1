// Solution polishing for sigma = 0: least squares on the support, and a dual point made to fit it.
#pragma once

#include "argand/solvers/pursuit/methods.hpp"

namespace argand {

// Tries it from x, whose residual is r, for about the price of so many `iterations` of a first-order method, and at
// any price if x is already certified. If the result is certified, or as nearly as rounding allows, it replaces x and
// r and this returns true. Either way the certificate is left with x as its iterate.
template <class T>
bool polish(const PursuitRun<T>& run, Out<T> r, double iterations);

}  // namespace argand
