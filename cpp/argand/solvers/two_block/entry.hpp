// min f(x) + g(y) subject to A x + B y = b, stopped on its residuals.
#pragma once

#include "argand/engines/batch.hpp"
#include "argand/solvers/two_block/steps.hpp"

namespace argand::splitting {

// Each relative to the largest of its own terms.
struct Residuals {
  double primal = kInfinity;
  double dual = kInfinity;
};

// Solves the batch's one problem, whose `dual` becomes the multiplier v: -A^H v and -B^H v are subgradients of f and g.
template <class T>
Outcome solve_two_block(const Term<T>& f, const Term<T>& g, const Batch<T>& batch, const Settings& settings,
                        Residuals& residuals);

}  // namespace argand::splitting
