// `argand.robust_lasso` for all the right-hand sides of one call.
#pragma once

#include "argand/engines/batch.hpp"
#include "argand/engines/settings.hpp"
#include "argand/penalties/penalty.hpp"

namespace argand::robust {

template <class R>
struct Options {
  In<double> lam;  // one for each problem, or one for all
  bool relative;   // as a fraction of the lam at which the penalised coefficients vanish
  // A row for each measurement, which is two rows of A where the unknowns are real and the measurements complex.
  // One column for all, one for each channel, or one for each column of the call's b.
  In<R> mask;
  In<double> normalization;  // ADMM's diagonal, or empty
};

template <class T>
std::vector<Outcome> solve(const Prepared<T>& a, const Penalty<T>& penalty, const Batch<T>& batch,
                           const Options<Real<T>>& options, const Settings& settings);

}  // namespace argand::robust
