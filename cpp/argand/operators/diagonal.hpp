#pragma once

#include "argand/operators/operator.hpp"

namespace argand {

// diag(d), for a vector that somebody else owns.
template <class T>
OperatorPtr<T> make_diagonal(In<T> d);

}  // namespace argand
