// Kronecker products, block diagonals and sums of operators.
#include "argand/operators/compound.hpp"

#include "bindings/common.hpp"

namespace argand::bindings {
namespace {

// Calls make(parts) on the operators in their own scalar type.
template <class Make>
OperatorHandle combined(const py::tuple& handles, const Make& make) {
  return dispatch(handles[0].cast<const OperatorHandle&>().code, [&]<class T>() {
    std::vector<OperatorPtr<T>> parts;
    for (const py::handle handle : handles) parts.push_back(handle.cast<const OperatorHandle&>().as<T>());
    return OperatorHandle(make(std::move(parts)), handles);
  });
}

OperatorHandle kron(const OperatorHandle& a, const OperatorHandle& b) {
  return dispatch(a.code, [&]<class T>() {
    return OperatorHandle(make_kron(a.as<T>(), b.as<T>()), py::make_tuple(a.owners, b.owners));
  });
}

OperatorHandle block_diagonal(const py::tuple& blocks) {
  return combined(blocks, [](auto parts) { return make_block_diagonal(std::move(parts)); });
}

OperatorHandle operator_sum(const py::tuple& terms) {
  return combined(terms, [](auto parts) {
    const Unlocked unlocked(1);  // it may take a product with each
    return make_sum(std::move(parts));
  });
}

const Section section([](py::module_& module) {
  module.def("kron", kron);
  module.def("block_diagonal", block_diagonal);
  module.def("operator_sum", operator_sum);
});

}  // namespace
}  // namespace argand::bindings
