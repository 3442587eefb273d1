// L1-L1, and the names of its methods.
#include "argand/solvers/robust/entry.hpp"
#include "argand/solvers/robust/methods.hpp"
#include "bindings/request.hpp"

namespace argand::bindings {
namespace {

py::tuple robust_lasso(const PreparedHandle& a, const py::tuple& arrays, const py::tuple& controls,
                       const py::tuple& penalty, const py::array& lam, bool relative, const py::array& mask,
                       const py::object& normalization) {
  return run_solver(a, arrays, controls, [&]<class T>(Index size) {
    const robust::Options<Real<T>> options{view<double>(lam), relative, view<Real<T>>(mask),
                                           view<double>(normalization)};
    return [options, blocks = penalty_of<T>(penalty, size)](const Prepared<T>& op, const Batch<T>& batch,
                                                            const Settings& settings) {
      return robust::solve(op, blocks, batch, options, settings);
    };
  });
}

const Section section([](py::module_& module) {
  module.def("robust_lasso", robust_lasso);
  module.attr("robust_methods") = names_of(robust::kRobustMethods<double>);
});

}  // namespace
}  // namespace argand::bindings
