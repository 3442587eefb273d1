#pragma once

#include "argand/operators/operator.hpp"

namespace argand {

// Compressed columns that somebody else owns. Each column's rows are in range and strictly increasing.
// I is a 32-bit or a 64-bit integer.
template <class T, class I>
OperatorPtr<T> make_sparse(Index rows, In<I> starts, In<I> row_of, In<T> values);

}  // namespace argand
