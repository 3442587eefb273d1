// The methods for basis pursuit. Each is one file, and one line of the table in pursuit_methods.cpp.
#pragma once

#include "argand/problems/pursuit.hpp"
#include "argand/engines/settings.hpp"

namespace argand {

// What a method works on, under the same contract as a LassoRun. A method need not notice an infeasible problem:
// the caller looks into that once it has stalled or diverged.
template <class T>
struct PursuitRun {
  const Pursuit<T>& problem;
  const Settings& settings;
  Matrix<T>& x;  // arrives as the start
  PursuitCertificate<T>& certificate;
  Monitor& monitor;
};

// Whether sigma is so small beside b that a LASSO with that residual would be lost in rounding. Such a problem is
// solved as if sigma were 0, though its certificate is its own.
template <class T>
bool is_exact(const PursuitRun<T>& run) {
  constexpr double kLeastSigma = sizeof(Real<T>) == 4 ? 4 * kEpsilon<T> : 1e-11;  // relative to |b|
  return run.problem.sigma <= kLeastSigma * run.certificate.b_norm();
}

// Runs the method that the settings name.
template <class T>
void run_pursuit_method(const PursuitRun<T>& run);

// The name that a method reports, as a string that outlives the call.
const char* pursuit_method_name(const Settings& settings);

template <class T>
void pursuit_automatic(const PursuitRun<T>& run);

template <class T>
void pursuit_working_set(const PursuitRun<T>& run);

template <class T>
void pursuit_admm(const PursuitRun<T>& run);

template <class T>
void pursuit_irls(const PursuitRun<T>& run);

}  // namespace argand
