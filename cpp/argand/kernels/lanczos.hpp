#pragma once

#include "argand/kernels/conjugate_gradient.hpp"

namespace argand {

// A bound on the eigenvalues of a positive semidefinite map. Lanczos's method approaches the largest from below, far
// faster than the power method does, and the bound has a margin for the rest.
template <class T>
double eigenvalue_bound(LinearMap<T> map, Index size);

}  // namespace argand
