#include "argand/kernels/shrinkage.hpp"
#include "argand/solvers/lasso/entry.hpp"
#include "bindings/request.hpp"

namespace argand::bindings {
namespace {

py::tuple lasso(const PreparedHandle& a, const py::tuple& arrays, const py::tuple& controls, const py::tuple& penalty,
                const py::array& lam, bool relative, double ridge) {
  const Regularisation regularisation{view<double>(lam), relative, ridge};
  return run_solver(a, arrays, controls, [&]<class T>(Index size) {
    return [&, blocks = penalty_of<T>(penalty, size)](const Prepared<T>& op, const Batch<T>& batch,
                                                      const Settings& settings) {
      return solve_lasso(op, blocks, batch, regularisation, settings);
    };
  });
}

py::tuple refit(const PreparedHandle& a, const py::tuple& arrays, const py::tuple& controls) {
  return run_solver(a, arrays, controls, [&]<class T>(Index /*size*/) {
    return [](const Prepared<T>& op, const Batch<T>& batch, const Settings& /*settings*/) { return debias(op, batch); };
  });
}

void shrink(const py::array& x, const py::array& thresholds, const py::array& out) {
  dispatch(code_of(x), [&]<class T>() {
    const In<T> from = view<T>(x);
    const In<Real<T>> cuts = view<Real<T>>(thresholds);
    const Out<T> to = writable_view<T>(out);
    const Unlocked unlocked(1);
    soft_threshold(from, cuts, to);
  });
}

const Section section([](py::module_& module) {
  module.def("lasso", lasso);
  module.def("debias", refit);
  module.def("soft_threshold", shrink);
});

}  // namespace
}  // namespace argand::bindings
