#pragma once

#include "bindings/common.hpp"

namespace argand::bindings {

// The data of a contiguous vector of integers.
template <class I>
std::span<const I> integer_view(py::handle array) {
  const In<char> bytes = bytes_of(array, sizeof(I), false);
  return {reinterpret_cast<const I*>(bytes.data()), static_cast<std::size_t>(bytes.size())};
}

}  // namespace argand::bindings
