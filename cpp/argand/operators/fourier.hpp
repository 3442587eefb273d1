#pragma once

#include <optional>

#include "argand/operators/operator.hpp"

namespace argand {

// The unitary DFT of an array in C order, or its inverse, at the flat indices `keep`, which may repeat.
template <class R>
OperatorPtr<std::complex<R>> make_fourier(const Shape& shape, std::optional<Indices> keep, bool inverse);

}  // namespace argand
