#pragma once

#include <algorithm>
#include <cmath>

#include "argand/solvers/pursuit/methods.hpp"

namespace argand {

// A column depends on others if no more than this share of its length lies outside their span. It grows with the
// matrix, as the error does in entries such as cos(pi k t).
template <class T>
double dependence_cutoff(Index rows, Index cols) {
  const auto size = static_cast<double>(std::max(rows, cols));
  return kEpsilon<T> * std::clamp(4 * size, 8.0, std::pow(kEpsilon<T>, -0.25) / 4);
}

// Finds the least |A x - b|. If it exceeds sigma by more than `margin` and rounding, this ends the solve as
// infeasible, with that least-squares fit as x, and returns true. Otherwise, or if a proof would cost more than so many
// `iterations`, it changes nothing.
template <class T>
bool refute(const PursuitRun<T>& run, double margin, double iterations = Effort{}.iterations);

}  // namespace argand
