#include "argand/kernels/levinson.hpp"

#include "bindings/common.hpp"

namespace argand::bindings {
namespace {

bool solve_toeplitz(const py::array& column, const py::array& b) {
  return dispatch(code_of(column), [&]<class T>() {
    const In<T> first = view<T>(column);
    const Out<T> answer = writable_view<T>(b);
    const Unlocked unlocked(1);
    return levinson(first, answer);
  });
}

const Section section([](py::module_& module) { module.def("levinson", solve_toeplitz); });

}  // namespace
}  // namespace argand::bindings
