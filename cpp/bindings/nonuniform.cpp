// Samples off the grid. Python makes FINUFFT's plan, and hands over its address and those of the functions that run it.
#include "argand/operators/nonuniform.hpp"

#include "bindings/common.hpp"

namespace argand::bindings {
namespace {

// What `Plan` in python/argand/operators/_finufft.py holds.
NonuniformPlan plan_of(const py::tuple& fields) {
  const auto address = [&](int k) { return PyLong_AsVoidPtr(py::object(fields[k]).ptr()); };
  return {.shape = fields[0].cast<Shape>(),
          .angles = view<double>(fields[1]),
          .plan = address(2),
          .forward = reinterpret_cast<NonuniformPlan::Execute>(address(3)),
          .adjoint = reinterpret_cast<NonuniformPlan::Execute>(address(4)),
          .accuracy = fields[5].cast<double>(),
          .cost = fields[6].cast<double>()};
}

OperatorHandle nonuniform(char code, const py::tuple& plan) {
  return code == 'F' ? OperatorHandle(make_nonuniform<float>(plan_of(plan)), plan)
                     : OperatorHandle(make_nonuniform<double>(plan_of(plan)), plan);
}

void density(const py::tuple& fields, const py::array& output, int threads) {
  const NonuniformPlan plan = plan_of(fields);
  const Out<double> out = writable_view<double>(output);
  const Unlocked unlocked(threads);
  nonuniform_density(plan, out);
}

const Section section([](py::module_& module) {
  module.def("nonuniform", nonuniform);
  module.def("nonuniform_density", density);
});

}  // namespace
}  // namespace argand::bindings
