#pragma once

#include "argand/operators/operator.hpp"

namespace argand {

// The sum of each filter's circular convolution with its own map of `shape`. Each column of `filters`, which somebody
// else owns, is an array of `support` in C order, with its origin at its first entry.
template <class T>
OperatorPtr<T> make_convolution(In<T> filters, const Shape& support, const Shape& shape);

}  // namespace argand
