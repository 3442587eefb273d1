// min f(x) + g(y) subject to A x + B y = b, stopped on its residuals.
#pragma once

#include "argand/engines/batch.hpp"
#include "argand/solvers/two_block/steps.hpp"

namespace argand::splitting {

// A function for each problem.
template <class T>
struct Family {
  std::function<FunctionPtr<T>(Index problem)> make;
  bool concurrent = true;  // several of them may be used at once
};

// One block of all the problems.
template <class T>
struct Terms {
  Family<T> h;
  const Prepared<T>& k;
  StepKind kind;
};

// The batch's `dual` becomes the multiplier v: -A^H v and -B^H v are subgradients of f and g. `y` arrives as its start.
// Each column of `residuals` gets the primal and the dual one, relative to the largest of their own terms.
template <class T>
std::vector<Outcome> solve_two_block(const Terms<T>& f, const Terms<T>& g, const Batch<T>& batch,
                                     const Settings& settings, Out<T> y, Out<double> residuals);

}  // namespace argand::splitting
