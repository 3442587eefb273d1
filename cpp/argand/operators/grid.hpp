// Flat indices into arrays in C order.
#pragma once

#include "argand/operators/operator.hpp"

namespace argand {

// The entries in the axes from `first` on. It is also the stride of the axis before.
inline Index size_of(const Shape& shape, Index first = 0) {
  Index size = 1;
  for (Index axis = first; axis < std::ssize(shape); ++axis) size *= shape[axis];
  return size;
}

inline void unravel(Index flat, const Shape& shape, Out<Index> coordinates) {
  for (Index axis = std::ssize(shape) - 1; axis > 0; --axis) {
    coordinates[axis] = flat % shape[axis];
    flat /= shape[axis];
  }
  coordinates[0] = flat;
}

}  // namespace argand
