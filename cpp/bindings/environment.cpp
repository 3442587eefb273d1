#include <cstdlib>

#include "argand/runtime/memory.hpp"
#include "argand/runtime/pool.hpp"
#include "bindings/common.hpp"

namespace argand::bindings {
namespace {

// Empty if it is not set. Every solve asks, and os.environ takes several times as long to find nothing.
py::bytes omp_num_threads() {
  const char* value = std::getenv("OMP_NUM_THREADS");
  return value != nullptr ? value : "";
}

const Section section([](py::module_& module) {
  module.def("omp_num_threads", omp_num_threads);
  module.def("provide_cpus", [](int cpus, std::vector<int> places) { Pool::get().provide(cpus, std::move(places)); });
  module.def("memory_limit", memory_limit);
  module.def("group_memory_limit", group_memory_limit);
});

}  // namespace
}  // namespace argand::bindings
