#pragma once

#include "argand/solvers/pursuit_methods.hpp"

namespace argand {

// Finds the least |A x - b|. If it exceeds sigma by more than `margin` |b| and rounding, this ends the solve as
// infeasible, with that least-squares fit as x, and returns true. Otherwise it changes nothing.
template <class T>
bool refute(const PursuitRun<T>& run, double margin);

}  // namespace argand
