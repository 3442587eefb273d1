// What all the bindings share. Each one dispatches on the dtype, makes views, drops the GIL and calls. Python has
// already checked the arguments and laid the arrays out.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <memory>

#include "argand/linear/prepared.hpp"
#include "bindings/gil.hpp"

namespace argand::bindings {

// Each file of bindings adds its functions to the module with one static Section.
struct Section {
  using Define = void (*)(py::module_&);
  explicit Section(Define define) noexcept : define(define), next(std::exchange(first, this)) {}

  static inline const Section* first = nullptr;
  Define define;
  const Section* next;
};

// A string as a template argument.
template <std::size_t Size>
struct Name {
  constexpr Name(const char (&given)[Size]) { std::copy_n(given, Size, text); }  // NOLINT(modernize-avoid-c-arrays)
  char text[Size]{};                                                             // NOLINT(modernize-avoid-c-arrays)
};

// The name as a Python string, which is made once: the smallest solves would notice making it for each call.
template <Name name>
py::handle interned() {
  static const py::handle kept = PyUnicode_InternFromString(name.text);
  return kept;
}

// A field of one of the named tuples that python/argand/_runtime/records.py defines. Its tuple keeps it alive.
template <Name name, class Value = py::handle>
Value field(py::handle record) {
  const py::object value = py::getattr(record, interned<name>());
  if constexpr (std::is_same_v<Value, py::handle>) {
    return value.ptr();
  } else {
    return value.cast<Value>();
  }
}

// Calls visit.operator()<T>() for the scalar type with this NumPy character code.
template <class Visit>
decltype(auto) dispatch(char code, const Visit& visit) {
  switch (code) {
    case 'f':
      return visit.template operator()<float>();
    case 'd':
      return visit.template operator()<double>();
    case 'F':
      return visit.template operator()<std::complex<float>>();
    case 'D':
      return visit.template operator()<std::complex<double>>();
    default:
      throw py::type_error("the native core takes float32, float64, complex64 and complex128");
  }
}

template <class T>
inline constexpr char kCode = kIsComplex<T> ? (sizeof(T) == 8 ? 'F' : 'D') : (sizeof(T) == 4 ? 'f' : 'd');

inline char code_of(const py::array& array) { return array.dtype().char_(); }

// The data of an array of one or two dimensions whose columns are contiguous. None is an empty view.
In<char> bytes_of(py::handle array, std::size_t item_size, bool complex);

template <class T>
In<T> view(py::handle array) {
  const In<char> bytes = bytes_of(array, sizeof(T), kIsComplex<T>);
  return {reinterpret_cast<const T*>(bytes.data()), bytes.rows(), bytes.cols(), bytes.stride()};
}

template <class T>
Out<T> writable_view(py::handle array) {
  const In<T> data = view<T>(array);
  return {const_cast<T*>(data.data()), data.rows(), data.cols(), data.stride()};
}

inline Indices indices_of(py::handle array) {
  const In<Index> data = view<Index>(array);
  return {data.data(), static_cast<std::size_t>(data.size())};
}

// A NumPy copy, with one dimension if `matrix` has one column and otherwise two.
template <class T>
py::array to_array(In<T> matrix) {
  constexpr auto kSize = static_cast<Index>(sizeof(T));
  py::array array = matrix.cols() == 1
                        ? py::array(py::dtype::of<T>(), {matrix.rows()}, {kSize})
                        : py::array(py::dtype::of<T>(), {matrix.rows(), matrix.cols()}, {kSize, kSize * matrix.rows()});
  // NumPy's own copy would drop the GIL, and might not get it back.
  auto* to = static_cast<T*>(array.mutable_data());
  for (Index j = 0; j < matrix.cols(); ++j) to = std::copy_n(matrix.col(j).data(), matrix.rows(), to);
  return array;
}

// An Operator or a Prepared of any scalar type, as Python holds it, with whatever owns the memory that it reads.
template <template <class> class Kind>
struct Handle {
  template <class T>
  Handle(std::shared_ptr<const Kind<T>> held, py::object owners)
      : code(kCode<T>), held(std::move(held)), owners(std::move(owners)) {}

  template <class T>
  std::shared_ptr<const Kind<T>> as() const {
    if (code != kCode<T>) throw py::type_error("native operators of different dtypes were mixed");
    return std::static_pointer_cast<const Kind<T>>(held);
  }

  char code;
  std::shared_ptr<const void> held;
  py::object owners;
};

using OperatorHandle = Handle<Operator>;
using PreparedHandle = Handle<Prepared>;

}  // namespace argand::bindings
