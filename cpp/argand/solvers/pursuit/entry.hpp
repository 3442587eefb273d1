// `argand.basis_pursuit` for all the right-hand sides of one call.
#pragma once

#include "argand/engines/batch.hpp"
#include "argand/engines/settings.hpp"
#include "argand/penalties/penalty.hpp"

namespace argand {

// `sigma` has one value for each problem, or one for all. An infeasible problem's residual is the least possible.
template <class T>
std::vector<Outcome> solve_pursuit(const Prepared<T>& a, const Penalty<T>& penalty, const Batch<T>& batch,
                                   In<double> sigma, const Settings& settings);

}  // namespace argand
