// The kernels that Python offers as functions: shrinkage, and Levinson's recursion.
#include "argand/kernels/levinson.hpp"
#include "argand/kernels/shrinkage.hpp"
#include "bindings/common.hpp"

namespace argand::bindings {
namespace {

void shrink(const py::array& x, const py::array& thresholds, const py::array& out) {
  dispatch(code_of(x), [&]<class T>() {
    const In<T> from = view<T>(x);
    const In<Real<T>> cuts = view<Real<T>>(thresholds);
    const Out<T> to = writable_view<T>(out);
    const Unlocked unlocked(1);
    soft_threshold(from, cuts, to);
  });
}

bool solve_toeplitz(const py::array& column, const py::array& b) {
  return dispatch(code_of(column), [&]<class T>() {
    const In<T> first = view<T>(column);
    const Out<T> answer = writable_view<T>(b);
    const Unlocked unlocked(1);
    return levinson(first, answer);
  });
}

const Section section([](py::module_& module) {
  module.def("soft_threshold", shrink);
  module.def("levinson", solve_toeplitz);
});

}  // namespace
}  // namespace argand::bindings
