#pragma once

#include "argand/kernels/raw_matrix.hpp"
#include "argand/operators/operator.hpp"

namespace argand {

// A matrix that somebody else owns, or its transpose, converted to T a cache-sized tile at a time as it is used.
template <class T>
OperatorPtr<T> make_streamed(const RawMatrix& matrix, bool transposed);

}  // namespace argand
