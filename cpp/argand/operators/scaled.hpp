#pragma once

#include "argand/operators/operator.hpp"

namespace argand {

// factor * A, with all of A's structure.
template <class T>
OperatorPtr<T> make_scaled(OperatorPtr<T> a, double factor);

}  // namespace argand
