// The LASSO methods. Each is one file, and one line of the table in lasso_methods.cpp.
#pragma once

#include "argand/problems/lasso.hpp"
#include "argand/engines/settings.hpp"

namespace argand {

// What a method works on. It calls monitor.begin(), then monitor.keep_going() with the score of its start and of
// each iteration. At each of those calls, and when it returns, x is the iterate that was scored.
template <class T>
struct LassoRun {
  const Lasso<T>& problem;
  const Settings& settings;
  Matrix<T>& x;  // arrives as the start
  LassoCertificate<T>& certificate;
  Monitor& monitor;
};

// Runs the method that the settings name.
template <class T>
void run_lasso_method(const LassoRun<T>& run);

// The name that a method reports, as a string that outlives the call.
const char* lasso_method_name(const Settings& settings);

template <class T>
void automatic(const LassoRun<T>& run);

template <class T>
void working_set(const LassoRun<T>& run);

struct WorkingSetLimits {
  Index columns;
  bool unsaturated = false;  // the answer must not look like one that nearly interpolates b
};

// The same, but it returns with the solve unfinished rather than pass a limit.
template <class T>
void working_set_within(const LassoRun<T>& run, WorkingSetLimits limits);

template <class T>
void ista(const LassoRun<T>& run);

template <class T>
void fista(const LassoRun<T>& run);

// The same, with lam falling from above if x is 0.
template <class T>
void fista_from_above(const LassoRun<T>& run);

template <class T>
void lasso_admm(const LassoRun<T>& run);

template <class T>
void cyclic_descent(const LassoRun<T>& run);

template <class T>
void subgradient(const LassoRun<T>& run);

template <class T>
void accelerated_subgradient(const LassoRun<T>& run);

template <class T>
void lasso_irls(const LassoRun<T>& run);

template <class T>
void lasso_camp(const LassoRun<T>& run);

}  // namespace argand
