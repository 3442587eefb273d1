// `argand.camp` for all the right-hand sides of one call.
#pragma once

#include "argand/engines/batch.hpp"
#include "argand/engines/settings.hpp"
#include "argand/penalties/penalty.hpp"

namespace argand {

// The threshold is tau times the noise level that the residual shows. Each outcome has the lam whose LASSO was solved,
// or else lam = 0 with the objective and the dual point of basis pursuit.
template <class T>
std::vector<Outcome> solve_camp(const Prepared<T>& a, const Penalty<T>& penalty, const Batch<T>& batch, double tau,
                                const Settings& settings);

}  // namespace argand
