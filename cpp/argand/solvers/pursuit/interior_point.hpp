// The last resort of `auto`: an interior-point method in double precision, for problems small enough to factorise.
#pragma once

#include <algorithm>

#include "argand/solvers/pursuit/methods.hpp"

namespace argand {

// In multiply-adds of a pass over A. It takes a few dozen steps.
template <class T>
double newton_step_cost(const Pursuit<T>& problem) {
  const auto parts = static_cast<double>(problem.b.cols() * kParts<T>);
  const double rows = parts * static_cast<double>(std::min(problem.a.rows(), problem.a.cols()));
  return 2 * gram_cost(rows, parts * static_cast<double>(problem.a.cols()));
}

template <class T>
bool suits_interior_point(const Pursuit<T>& problem) {
  constexpr double kMostWork = 1e9 / 6;
  constexpr double kMostEntries = 2e6;
  const double entries = static_cast<double>(problem.a.rows()) * static_cast<double>(problem.a.cols());
  return entries * square(static_cast<double>(problem.b.cols() * kParts<T>)) <= kMostEntries &&
         newton_step_cost(problem) <= kMostWork;
}

// Takes over a solve that has a score. It replaces x and the dual point only by better ones, and ends the solve.
template <class T>
void pursuit_interior_point(const PursuitRun<T>& run);

}  // namespace argand
