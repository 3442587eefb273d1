#include "bindings/family.hpp"

#include "bindings/raw_matrix.hpp"

namespace argand::bindings {
namespace {

MatrixStack stack_of(const py::array& array, Index rows) {
  return {.first = raw_matrix_of(array), .step = array.strides(0), .split = rows != array.shape(1)};
}

}  // namespace

RawMatrix table_of(py::handle array) {
  if (array.is_none()) return {};
  const auto table = py::reinterpret_borrow<py::array>(array);
  return table.ndim() == 2 ? raw_matrix_of(table) : RawMatrix{};
}

char code_of_family(py::handle a) { return field<"code", char>(a); }

template <class T>
Family<T> family_of(py::handle a) {
  const auto [rows, cols] = field<"shape", std::pair<Index, Index>>(a);
  Family<T> family{.rows = rows,
                   .cols = cols,
                   .blocks = field<"blocks", Index>(a),
                   .by_snapshot = field<"by_snapshot", bool>(a),
                   .mask = table_of(field<"mask">(a)),
                   .held = view<bool>(field<"held">(a))};
  if (const py::handle stack = field<"stack">(a); !stack.is_none()) {
    family.stack = stack_of(py::reinterpret_borrow<py::array>(stack), rows);
  }
  for (const py::handle one : field<"operators">(a)) {
    family.operators.push_back(one.cast<const OperatorHandle&>().as<T>());
  }
  for (const py::handle one : field<"prepared">(a)) {
    family.prepared.push_back(one.is_none() ? nullptr : one.cast<const PreparedHandle&>().as<T>().get());
  }
  return family;
}

#define ARGAND_INSTANTIATE(T) template Family<T> family_of<T>(py::handle);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand::bindings
