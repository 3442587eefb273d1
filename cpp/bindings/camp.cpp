#include "argand/solvers/camp/entry.hpp"
#include "bindings/request.hpp"

namespace argand::bindings {
namespace {

py::tuple camp(const PreparedHandle& a, const py::tuple& arrays, const py::tuple& controls, const py::tuple& penalty,
               double tau) {
  return run_solver(a, arrays, controls, [&]<class T>(Index size) {
    return [&, blocks = penalty_of<T>(penalty, size)](const Prepared<T>& op, const Batch<T>& batch,
                                                      const Settings& settings) {
      return solve_camp(op, blocks, batch, tau, settings);
    };
  });
}

const Section section([](py::module_& module) { module.def("camp", camp); });

}  // namespace
}  // namespace argand::bindings
