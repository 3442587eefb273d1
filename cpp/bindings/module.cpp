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

void translate(std::exception_ptr error) {  // NOLINT(performance-unnecessary-value-param): pybind11's signature
  try {
    if (error) std::rethrow_exception(error);
  } catch (const TooLarge& too_large) {
    PyErr_SetString(PyExc_MemoryError, too_large.what());
  }
}

}  // namespace

In<char> bytes_of(py::handle array, std::size_t item_size, bool complex) {
  if (array.is_none()) return {};
  if (!py::isinstance<py::array>(array)) throw py::type_error("the native core takes NumPy arrays");
  const auto data = py::reinterpret_borrow<py::array>(array);
  const auto size = static_cast<Index>(item_size);
  const Index rows = data.ndim() > 0 ? data.shape(0) : 1;
  const Index cols = data.ndim() > 1 ? data.shape(1) : 1;
  if (data.itemsize() != size || (data.dtype().kind() == 'c') != complex || data.ndim() > 2 ||
      (rows > 1 && cols > 0 && data.strides(0) != size) || (cols > 1 && data.strides(1) % size != 0)) {
    throw py::type_error("an array reached the native core with the wrong dtype or layout");
  }
  return {static_cast<const char*>(data.data()), rows, cols, cols > 1 ? data.strides(1) / size : rows};
}

}  // namespace argand::bindings

PYBIND11_MODULE(ARGAND_MODULE, module) {
  using namespace argand;
  using namespace argand::bindings;
  py::dtype::of<double>();  // pybind11 drops the GIL as it first looks NumPy up, which must not happen during an exit
  py::register_local_exception_translator(translate);
  py::register_local_exception<NotFinite>(module, "NotFinite", PyExc_ValueError);
  // Python only passes these two back in.
  const py::class_<OperatorHandle> operator_class(module, "Operator", py::module_local());
  const py::class_<PreparedHandle> prepared_class(module, "Prepared", py::module_local());
  module.def("omp_num_threads", omp_num_threads);
  module.def("provide_cpus", [](int cpus, std::vector<int> places) { Pool::get().provide(cpus, std::move(places)); });
  module.def("memory_limit", memory_limit);
  module.def("group_memory_limit", group_memory_limit);
  module.def("system_allocations", system_allocations);
  for (const Section* section = Section::first; section != nullptr; section = section->next) section->define(module);
}
