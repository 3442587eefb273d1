// The LASSO methods. Each is one file, and one line of the table below. Basis pursuit and CAMP call them too.
#pragma once

#include "argand/engines/method.hpp"
#include "argand/problems/lasso.hpp"

namespace argand {

template <class T>
using LassoRun = Run<T, Lasso, LassoCertificate>;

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

// A stage of `automatic`.
template <class T>
void lasso_primal_dual(const LassoRun<T>& run);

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

template <class T>
inline constexpr auto kLassoMethods = std::to_array<Method<LassoRun<T>>>({
    {"auto", automatic<T>},
    {"working_set", working_set<T>},
    {"cd", cyclic_descent<T>},
    {"ista", ista<T>},
    {"fista", fista<T>},
    {"subgradient", subgradient<T>},
    {"accelerated_subgradient", accelerated_subgradient<T>},
    {"admm", lasso_admm<T>},
    {"irls", lasso_irls<T>},
    {"camp", lasso_camp<T>},
});

}  // namespace argand
