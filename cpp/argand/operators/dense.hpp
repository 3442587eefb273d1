#pragma once

#include "argand/kernels/products.hpp"
#include "argand/operators/operator.hpp"

namespace argand {

// A matrix that somebody else owns, in either order: a row-major one is a transposed Factor.
template <class T>
OperatorPtr<T> make_dense(const Factor<T>& matrix);

}  // namespace argand
