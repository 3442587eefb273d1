// The methods for basis pursuit. Each is one file, and one line of the table below.
#pragma once

#include "argand/engines/method.hpp"
#include "argand/problems/pursuit.hpp"

namespace argand {

inline constexpr int kNoiseMargin = 4;  // a residual within this many times its rounding error counts as noise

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

// ADMM that calls `review` with x's residual after each iteration, before it is scored. `review` may replace both, if
// it tells the certificate, and returns false to leave the solve unfinished after that score.
template <class T>
void reviewed_admm(const PursuitRun<T>& run, std::type_identity_t<FunctionRef<bool(Out<T> r)>> review);

// For sigma = 0: looks for a sparse x with A x = b, starting from 0, in a few products. It knows nothing of the
// objective, so x is only a candidate. True if it came close, with r its residual, and both with the certificate.
// Otherwise x is of no use, unless the monitor has finished.
template <class T>
bool guess_sparse(const PursuitRun<T>& run, Out<T> r);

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
