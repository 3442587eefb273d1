#pragma once

#include "argand/operators/operator.hpp"

namespace argand {

// The rows `which` of A, which rise. A is not copied.
template <class T>
OperatorPtr<T> make_rows(OperatorPtr<T> a, Indices which);

}  // namespace argand
