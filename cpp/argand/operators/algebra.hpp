// Operators made of others. Each keeps as much of its parts' Structure as remains true.
#pragma once

#include "argand/operators/operator.hpp"

namespace argand {

// A^H
template <class T>
OperatorPtr<T> make_adjoint(OperatorPtr<T> a);

// factor A. The factor is real if T is.
template <class T>
OperatorPtr<T> make_multiple(OperatorPtr<T> a, std::complex<double> factor);

// A B
template <class T>
OperatorPtr<T> make_composition(OperatorPtr<T> a, OperatorPtr<T> b);

// The blocks one above the other, or side by side.
template <class T>
OperatorPtr<T> make_stack(std::vector<OperatorPtr<T>> blocks, bool vertical);

}  // namespace argand
