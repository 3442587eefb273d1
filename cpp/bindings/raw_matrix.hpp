// A NumPy array of any dtype and strides, as the core reads it.
#pragma once

#include "argand/kernels/raw_matrix.hpp"
#include "bindings/common.hpp"

namespace argand::bindings {

// The matrix along the last two axes: of a stack, the first.
inline RawMatrix raw_matrix_of(const py::array& array) {
  const py::ssize_t down = array.ndim() - 2;
  return {.data = static_cast<const char*>(array.data()),
          .rows = array.shape(down),
          .cols = array.shape(down + 1),
          .step = array.strides(down),
          .stride = array.strides(down + 1),
          .kind = array.dtype().kind(),
          .item_size = array.itemsize(),
          .swapped = !array.dtype().attr("isnative").cast<bool>()};
}

}  // namespace argand::bindings
