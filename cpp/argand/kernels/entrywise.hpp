#pragma once

#include "argand/runtime/matrix.hpp"

namespace argand {

// out = d x entry by entry, or conj(d) x; with `add`, it is added to out. All three are vectors, and out may be x.
template <class T>
void multiply_entries(In<T> d, bool conjugated, In<T> x, Out<T> out, bool add = false);

}  // namespace argand
