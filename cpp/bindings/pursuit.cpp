#include "argand/operators/quaternion.hpp"
#include "argand/solvers/pursuit/entry.hpp"
#include "bindings/request.hpp"

namespace argand::bindings {
namespace {

py::tuple basis_pursuit(const PreparedHandle& a, const py::tuple& arrays, const py::tuple& controls,
                        const py::tuple& penalty, const py::array& sigma) {
  const In<double> radii = view<double>(sigma);
  return run_solver(a, arrays, controls, [&]<class T>(Index size) {
    return [&, blocks = penalty_of<T>(penalty, size)](const Prepared<T>& op, const Batch<T>& batch,
                                                      const Settings& settings) {
      return solve_pursuit(op, blocks, batch, radii, settings);
    };
  });
}

OperatorHandle quaternion(const OperatorHandle& pairs) {
  return pairs.code == 'F' ? OperatorHandle(make_quaternion<float>(pairs.as<std::complex<float>>()), pairs.owners)
                           : OperatorHandle(make_quaternion<double>(pairs.as<std::complex<double>>()), pairs.owners);
}

const Section section([](py::module_& module) {
  module.def("basis_pursuit", basis_pursuit);
  module.def("quaternion", quaternion);
});

}  // namespace
}  // namespace argand::bindings
