#pragma once

#include "argand/operators/operator.hpp"

namespace argand {

// Forward differences along each of `axes`, one array after another. The last one is 0 unless it is `periodic`.
template <class T>
OperatorPtr<T> make_difference(const Shape& shape, const Shape& axes, bool periodic);

}  // namespace argand
