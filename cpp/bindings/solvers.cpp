// The solvers on right-hand sides, and the names of their methods.
#include "argand/solvers/camp/entry.hpp"
#include "argand/solvers/lasso/entry.hpp"
#include "argand/solvers/lasso/methods.hpp"
#include "argand/solvers/pursuit/entry.hpp"
#include "argand/solvers/pursuit/methods.hpp"
#include "bindings/family.hpp"

namespace argand::bindings {
namespace {

py::dict lasso(const py::object& a, const py::tuple& arrays, const py::tuple& controls, const py::tuple& penalty,
               const py::array& lam, bool relative, double ridge) {
  const Regularisation regularisation{view<double>(lam), relative, ridge};
  return run_family_solver(a, arrays, controls, penalty, [&]<class T>() {
    return [&](const Prepared<T>& op, const Penalty<T>& blocks, const Batch<T>& batch, const Settings& settings) {
      return solve_lasso(op, blocks, batch, regularisation, settings);
    };
  });
}

py::dict refit(const py::object& a, const py::tuple& arrays, const py::tuple& controls) {
  return run_family_solver(a, arrays, controls, py::none(), [&]<class T>() {
    return [](const Prepared<T>& op, const Penalty<T>& /*blocks*/, const Batch<T>& batch,
              const Settings& /*settings*/) { return debias(op, batch); };
  });
}

py::dict basis_pursuit(const py::object& a, const py::tuple& arrays, const py::tuple& controls,
                       const py::tuple& penalty, const py::array& sigma) {
  const In<double> radii = view<double>(sigma);
  return run_family_solver(a, arrays, controls, penalty, [&]<class T>() {
    return [&](const Prepared<T>& op, const Penalty<T>& blocks, const Batch<T>& batch, const Settings& settings) {
      return solve_pursuit(op, blocks, batch, radii, settings);
    };
  });
}

py::dict camp(const PreparedHandle& a, const py::tuple& arrays, const py::tuple& controls, const py::tuple& penalty,
              double tau) {
  return run_solver(a, arrays, controls, [&]<class T>(Index size) {
    return [&, blocks = penalty_of<T>(penalty, size)](const Prepared<T>& op, const Batch<T>& batch,
                                                      const Settings& settings) {
      return solve_camp(op, blocks, batch, tau, settings);
    };
  });
}

const Section section([](py::module_& module) {
  define_solver(module, "lasso", lasso, "penalty", "lam", "relative", "ridge");
  module.def("debias", refit);
  define_solver(module, "basis_pursuit", basis_pursuit, "penalty", "sigma");
  define_solver(module, "camp", camp, "penalty", "tau");
  module.attr("lasso_methods") = names_of(kLassoMethods<double>);
  module.attr("pursuit_methods") = names_of(kPursuitMethods<double>);
});

}  // namespace
}  // namespace argand::bindings
