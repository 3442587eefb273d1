// The methods for basis pursuit. Each is one file, and one line of the table below.
#pragma once

#include "argand/engines/method.hpp"
#include "argand/problems/pursuit.hpp"

namespace argand {

// A method need not notice an infeasible problem: the caller looks into that once it has stalled or diverged.
template <class T>
using PursuitRun = Run<T, Pursuit, PursuitCertificate>;

// Whether sigma is so small beside b that a LASSO with that residual would be lost in rounding. Such a problem is
// solved as if sigma were 0, though its certificate is its own.
template <class T>
bool is_exact(const PursuitRun<T>& run) {
  constexpr double kLeastSigma = sizeof(Real<T>) == 4 ? kRounding * kEpsilon<T> : 1e-11;  // relative to |b|
  return run.problem.sigma <= kLeastSigma * run.certificate.b_norm();
}

template <class T>
void pursuit_automatic(const PursuitRun<T>& run);

template <class T>
void pursuit_working_set(const PursuitRun<T>& run);

template <class T>
void pursuit_admm(const PursuitRun<T>& run);

template <class T>
void pursuit_irls(const PursuitRun<T>& run);

template <class T>
inline constexpr auto kPursuitMethods = std::to_array<Method<PursuitRun<T>>>({
    {"auto", pursuit_automatic<T>},
    {"working_set", pursuit_working_set<T>},
    {"admm", pursuit_admm<T>},
    {"irls", pursuit_irls<T>},
});

}  // namespace argand
