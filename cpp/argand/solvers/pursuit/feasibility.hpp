#pragma once

#include "argand/solvers/pursuit/methods.hpp"

namespace argand {

// Finds the least |A x - b|. If it exceeds sigma by more than `margin` and rounding, this ends the solve as
// infeasible, with that least-squares fit as x, and returns true. Otherwise, or if a proof would cost more than so many
// `iterations`, it changes nothing.
template <class T>
bool refute(const PursuitRun<T>& run, double margin, double iterations = Effort{}.iterations);

}  // namespace argand
