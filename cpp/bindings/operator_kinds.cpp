// The operators that run wholly in C++, and their combinations.
#include "argand/operators/algebra.hpp"
#include "argand/operators/kinds.hpp"
#include "bindings/common.hpp"
#include "bindings/raw_matrix.hpp"

namespace argand::bindings {
namespace {

OperatorHandle sparse(Index rows, const py::array& starts, const py::array& row_of, const py::array& values) {
  return dispatch(code_of(values), [&]<class T>() {
    const auto make = [&]<class I>(I /*index*/) {
      return make_sparse(rows, view<I>(starts), view<I>(row_of), view<T>(values));
    };
    return OperatorHandle(starts.itemsize() == 4 ? make(std::int32_t{}) : make(std::int64_t{}),
                          py::make_tuple(starts, row_of, values));
  });
}

// `matrix` has any dtype and strides; the operator is that matrix or its transpose, in the type `code`.
OperatorHandle streamed(char code, const py::array& matrix, bool transposed) {
  const RawMatrix raw = raw_matrix_of(matrix);
  return dispatch(code, [&]<class T>() { return OperatorHandle(make_streamed<T>(raw, transposed), matrix); });
}

OperatorHandle wavelet(char code, const Shape& shape, const std::vector<double>& scaling, Index levels) {
  return dispatch(code, [&]<class T>() { return OperatorHandle(make_wavelet<T>(shape, scaling, levels), py::none()); });
}

OperatorHandle undecimated(char code, const Shape& shape, const Shape& axes, const std::vector<double>& scaling,
                           Index levels) {
  return dispatch(
      code, [&]<class T>() { return OperatorHandle(make_undecimated<T>(shape, axes, scaling, levels), py::none()); });
}

OperatorHandle convolution(const py::array& filters, const Shape& support, const Shape& shape) {
  return dispatch(code_of(filters), [&]<class T>() {
    return OperatorHandle(make_convolution(view<T>(filters), support, shape), filters);
  });
}

OperatorHandle difference(char code, const Shape& shape, const Shape& axes, bool periodic) {
  return dispatch(code,
                  [&]<class T>() { return OperatorHandle(make_difference<T>(shape, axes, periodic), py::none()); });
}

OperatorHandle diagonal(const py::array& d) {
  return dispatch(code_of(d), [&]<class T>() { return OperatorHandle(make_diagonal(view<T>(d)), d); });
}

OperatorHandle fourier(char code, const Shape& shape, const Shape& axes, const py::object& keep, bool inverse) {
  const auto kept = keep.is_none() ? std::nullopt : std::optional(indices_of(keep));
  return code == 'F' ? OperatorHandle(make_fourier<float>(shape, axes, kept, inverse), py::none())
                     : OperatorHandle(make_fourier<double>(shape, axes, kept, inverse), py::none());
}

OperatorHandle adjoint(const OperatorHandle& a) {
  return dispatch(a.code, [&]<class T>() { return OperatorHandle(make_adjoint(a.as<T>()), a.owners); });
}

OperatorHandle multiple(const OperatorHandle& a, double real, double imaginary) {
  return dispatch(a.code,
                  [&]<class T>() { return OperatorHandle(make_multiple(a.as<T>(), {real, imaginary}), a.owners); });
}

OperatorHandle composition(const OperatorHandle& a, const OperatorHandle& b) {
  return dispatch(a.code, [&]<class T>() {
    return OperatorHandle(make_composition(a.as<T>(), b.as<T>()), py::make_tuple(a.owners, b.owners));
  });
}

OperatorHandle stack(const py::tuple& blocks, bool vertical) {
  return dispatch(blocks[0].cast<const OperatorHandle&>().code, [&]<class T>() {
    std::vector<OperatorPtr<T>> parts;
    for (const py::handle block : blocks) parts.push_back(block.cast<const OperatorHandle&>().as<T>());
    return OperatorHandle(make_stack(std::move(parts), vertical), blocks);
  });
}

OperatorHandle coils(const OperatorHandle& f, const py::tuple& maps, Index sets) {
  return dispatch(f.code, [&]<class T>() {
    std::vector<In<T>> each;
    for (const py::handle map : maps) each.push_back(view<T>(map));
    return OperatorHandle(make_coils(f.as<T>(), std::move(each), sets), py::make_tuple(f.owners, maps));
  });
}

OperatorHandle along(const OperatorHandle& a, const Shape& shape, const Shape& axes) {
  return dispatch(a.code, [&]<class T>() { return OperatorHandle(make_along(a.as<T>(), shape, axes), a.owners); });
}

OperatorHandle quaternion(const OperatorHandle& pairs) {
  return pairs.code == 'F' ? OperatorHandle(make_quaternion<float>(pairs.as<std::complex<float>>()), pairs.owners)
                           : OperatorHandle(make_quaternion<double>(pairs.as<std::complex<double>>()), pairs.owners);
}

OperatorHandle rows(const OperatorHandle& a, const py::array& which) {
  return dispatch(a.code, [&]<class T>() { return OperatorHandle(make_rows(a.as<T>(), indices_of(which)), a.owners); });
}

const Section section([](py::module_& module) {
  module.def("sparse", sparse);
  module.def("diagonal", diagonal);
  module.def("fourier", fourier);
  module.def("adjoint", adjoint);
  module.def("multiple", multiple);
  module.def("streamed", streamed);
  module.def("wavelet", wavelet);
  module.def("convolution", convolution);
  module.def("difference", difference);
  module.def("composition", composition);
  module.def("stack", stack);
  module.def("coils", coils);
  module.def("along", along);
  module.def("undecimated", undecimated);
  module.def("quaternion", quaternion);
  module.def("rows", rows);
});

}  // namespace
}  // namespace argand::bindings
