// Basis pursuit as a short sequence of LASSO problems, each started from the last.
#pragma once

#include "argand/solvers/lasso_methods.hpp"
#include "argand/solvers/pursuit_methods.hpp"

namespace argand {

// It goes on from x and from the certificate's dual point, and solves each LASSO by `method`.
template <class T>
void continuation(const PursuitRun<T>& run, void (*method)(const LassoRun<T>&));

}  // namespace argand
