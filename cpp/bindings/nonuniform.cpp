// Samples off the grid. Python makes FINUFFT's plan, and hands over its address and those of the functions that run it.
#include "argand/operators/nonuniform.hpp"

#include "bindings/common.hpp"

namespace argand::bindings {
namespace {

// From the tuple `records.Plan`.
NonuniformPlan plan_of(const py::tuple& fields) {
  const auto address = [](py::handle number) { return PyLong_AsVoidPtr(number.ptr()); };
  return {.shape = field<"shape", Shape>(fields),
          .angles = view<double>(field<"angles">(fields)),
          .plan = address(field<"address">(fields)),
          .forward = reinterpret_cast<NonuniformPlan::Execute>(address(field<"forward">(fields))),
          .adjoint = reinterpret_cast<NonuniformPlan::Execute>(address(field<"adjoint">(fields))),
          .accuracy = field<"accuracy", double>(fields),
          .cost = field<"cost", double>(fields)};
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
