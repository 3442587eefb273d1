#pragma once

#include "argand/operators/operator.hpp"

namespace argand {

// An m x n quaternion matrix that multiplies from the left, as a complex one of 2m x 2n. A quaternion q1 + q2 j is the
// two neighbouring entries (q1, q2) in a row of `pairs`, which is m x 2n, and (q1, -conj q2) in a vector.
template <class R>
OperatorPtr<std::complex<R>> make_quaternion(OperatorPtr<std::complex<R>> pairs);

}  // namespace argand
