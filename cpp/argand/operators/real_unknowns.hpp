#pragma once

#include "argand/operators/operator.hpp"

namespace argand {

// A complex operator on real vectors, as a real one with twice the rows: each measurement's two parts, side by side.
template <class R>
OperatorPtr<R> make_real_unknowns(OperatorPtr<std::complex<R>> a);

}  // namespace argand
