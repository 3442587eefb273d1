// L1-L1, and the names of its methods.
#include "argand/solvers/robust/entry.hpp"
#include "argand/solvers/robust/methods.hpp"
#include "bindings/family.hpp"

namespace argand::bindings {
namespace {

py::dict robust_lasso(const py::object& a, const py::tuple& arrays, const py::tuple& controls, const py::tuple& penalty,
                      const py::array& lam, bool relative, const py::array& mask, const py::object& normalization) {
  return run_family_solver(a, arrays, controls, penalty, [&]<class T>() {
    const robust::Options<Real<T>> options{view<double>(lam), relative, view<Real<T>>(mask),
                                           view<double>(normalization)};
    return [options](const Prepared<T>& op, const Penalty<T>& blocks, const Batch<T>& batch, const Settings& settings) {
      return robust::solve(op, blocks, batch, options, settings);
    };
  });
}

const Section section([](py::module_& module) {
  define_solver(module, "robust_lasso", robust_lasso, "penalty", "lam", "relative", "mask", "normalization");
  module.attr("robust_methods") = names_of(robust::kRobustMethods<double>);
});

}  // namespace
}  // namespace argand::bindings
