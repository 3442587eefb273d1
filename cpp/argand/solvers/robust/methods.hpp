// `argand.robust_lasso`, and its methods.
#pragma once

#include "argand/problems/robust.hpp"
#include "argand/engines/batch.hpp"
#include "argand/engines/settings.hpp"

namespace argand::robust {

template <class R>
struct Options {
  In<double> lam;            // one for each problem, or one for all
  bool relative;             // as a fraction of the lam at which the penalised coefficients vanish
  In<R> mask;                // a column for each problem, or one for all
  In<double> normalization;  // ADMM's diagonal, or empty
};

template <class T>
std::vector<Outcome> solve(const Prepared<T>& a, const Penalty<T>& penalty, const Batch<T>& batch,
                           const Options<Real<T>>& options, const Settings& settings);

// What a method works on, under the same rules as a LassoRun.
template <class T>
struct Run {
  const Robust<T>& problem;
  const Settings& settings;
  In<double> normalization;
  Matrix<T>& x;
  RobustCertificate<T>& certificate;
  Monitor& monitor;
};

// It returns with the solve unfinished rather than hold more than `most` columns.
template <class T>
void working_set(const Run<T>& run, Index most);

template <class T>
void admm(const Run<T>& run);

}  // namespace argand::robust
