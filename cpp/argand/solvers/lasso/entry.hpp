// `argand.lasso`, `lam_max` and `debias` for all the right-hand sides of one call.
#pragma once

#include "argand/engines/batch.hpp"
#include "argand/engines/settings.hpp"
#include "argand/penalties/penalty.hpp"

namespace argand {

struct Regularisation {
  In<double> lam;  // one for each problem, or one for all
  bool relative;   // as a fraction of each problem's lam_max
  double ridge;
};

template <class T>
std::vector<Outcome> solve_lasso(const Prepared<T>& a, const Penalty<T>& penalty, const Batch<T>& batch,
                                 const Regularisation& regularisation, const Settings& settings);

// Least squares on the support of each column of batch.x0.
template <class T>
std::vector<Outcome> debias(const Prepared<T>& a, const Batch<T>& batch);

}  // namespace argand
