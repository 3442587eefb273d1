#include "argand/operators/rows.hpp"

#include "bindings/common.hpp"

namespace argand::bindings {
namespace {

OperatorHandle rows(const OperatorHandle& a, const py::array& which) {
  return dispatch(a.code, [&]<class T>() { return OperatorHandle(make_rows(a.as<T>(), indices_of(which)), a.owners); });
}

const Section section([](py::module_& module) { module.def("rows", rows); });

}  // namespace
}  // namespace argand::bindings
