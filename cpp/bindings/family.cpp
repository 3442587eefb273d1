#include "bindings/family.hpp"

#include "bindings/raw_matrix.hpp"

namespace argand::bindings {
namespace {

enum Field : std::uint8_t { kType, kShape, kStack, kOperators, kPrepared, kBlocks, kBySnapshot, kMask, kHeld };

py::object field(py::handle family, Field which) { return py::reinterpret_borrow<py::tuple>(family)[which]; }

MatrixStack stack_of(const py::array& array, Index rows) {
  return {.first = raw_matrix_of(array), .step = array.strides(0), .split = rows != array.shape(1)};
}

}  // namespace

RawMatrix table_of(py::handle array) {
  if (array.is_none()) return {};
  const auto table = py::reinterpret_borrow<py::array>(array);
  return table.ndim() == 2 ? raw_matrix_of(table) : RawMatrix{};
}

char code_of_family(py::handle a) { return field(a, kType).cast<char>(); }

template <class T>
Family<T> family_of(py::handle a) {
  const auto [rows, cols] = field(a, kShape).cast<std::pair<Index, Index>>();
  Family<T> family{.rows = rows,
                   .cols = cols,
                   .blocks = field(a, kBlocks).cast<Index>(),
                   .by_snapshot = field(a, kBySnapshot).cast<bool>(),
                   .mask = table_of(field(a, kMask)),
                   .held = view<bool>(field(a, kHeld))};
  if (const py::object stack = field(a, kStack); !stack.is_none()) {
    family.stack = stack_of(py::reinterpret_borrow<py::array>(stack), rows);
  }
  for (const py::handle one : field(a, kOperators)) {
    family.operators.push_back(one.cast<const OperatorHandle&>().as<T>());
  }
  for (const py::handle one : field(a, kPrepared)) {
    family.prepared.push_back(one.is_none() ? nullptr : one.cast<const PreparedHandle&>().as<T>().get());
  }
  return family;
}

#define ARGAND_INSTANTIATE(T) template Family<T> family_of<T>(py::handle);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand::bindings
