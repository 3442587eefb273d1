#pragma once

#include "argand/operators/operator.hpp"

namespace argand {

// Periodic orthonormal synthesis from coefficients in Mallat's layout. `scaling` is the low-pass synthesis filter, and
// every length in `shape` is divisible by 2^levels.
template <class T>
OperatorPtr<T> make_wavelet(const Shape& shape, std::span<const double> scaling, Index levels);

}  // namespace argand
