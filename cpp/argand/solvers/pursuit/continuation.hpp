// Basis pursuit as a short sequence of LASSO problems, each started from the last. It calls the LASSO's methods,
// and CAMP calls it.
#pragma once

#include "argand/solvers/lasso/methods.hpp"
#include "argand/solvers/pursuit/methods.hpp"

namespace argand {

inline constexpr Index kLongLasso = 20000;  // iterations

// It goes on from x and from the certificate's dual point, and solves each LASSO by `method`, in so many `iterations`
// at most. If `impatient`, it leaves the solve unfinished once bad conditioning is getting the better of that method.
template <class T>
void continuation(const PursuitRun<T>& run, void (*method)(const LassoRun<T>&), Index iterations = kLongLasso,
                  bool impatient = false);

// The iterations after which a working set, or `auto`, is only crawling on one LASSO of this problem.
template <class T>
Index lasso_allowance(const Pursuit<T>& problem);

}  // namespace argand
