// Shrinkage, Levinson's recursion, and the dense products and factorisations for set-up that is written in Python.
#include "argand/kernels/householder.hpp"
#include "argand/kernels/levinson.hpp"
#include "argand/kernels/lu.hpp"
#include "argand/kernels/products.hpp"
#include "argand/kernels/shrinkage.hpp"
#include "bindings/common.hpp"

namespace argand::bindings {
namespace {

template <class T>
void product(py::handle a, bool a_transposed, py::handle b, bool b_transposed, py::handle c, bool subtract,
             int threads) {
  const Factor<T> left(view<T>(a), a_transposed);
  const Factor<T> right(view<T>(b), b_transposed);
  const Out<T> out = writable_view<T>(c);
  const Unlocked unlocked(threads);
  multiply(left, right, out, subtract ? Update::kSubtract : Update::kAssign);
}

template <class T>
bool factorise(py::handle m, py::handle t, py::handle r, int threads) {
  const Out<T> matrix = writable_view<T>(m);
  const Out<T> weights = writable_view<T>(t);
  const Out<T> upper = writable_view<T>(r);
  const Unlocked unlocked(threads);
  return householder_qr(matrix, weights, upper);
}

template <class T>
std::optional<List<Index>> eliminate(py::handle m, int threads) {
  const Out<T> matrix = writable_view<T>(m);
  const Unlocked unlocked(threads);
  List<Index> order;
  return packed_lu(matrix, order) ? std::optional(order) : std::nullopt;
}

template <class T>
void solve(py::handle factors, bool upper, bool transposed, py::handle b, int threads) {
  const In<T> packed = view<T>(factors);
  const Out<T> sides = writable_view<T>(b);
  const Unlocked unlocked(threads);
  solve_packed(packed, upper, transposed, sides);
}

template <class T>
void define(py::module_& module, const char* name) {
  py::module_ field = module.def_submodule(name);
  field.def("multiply", product<T>);
  field.def("qr", factorise<T>);
  field.def("lu", eliminate<T>);
  field.def("solve", solve<T>);
}

void shrink(const py::array& x, const py::array& thresholds, const py::array& out) {
  dispatch(code_of(x), [&]<class T>() {
    const In<T> from = view<T>(x);
    const In<Real<T>> cuts = view<Real<T>>(thresholds);
    const Out<T> to = writable_view<T>(out);
    const Unlocked unlocked(1);
    soft_threshold(from, cuts, to);
  });
}

bool solve_toeplitz(const py::array& column, const py::array& b) {
  return dispatch(code_of(column), [&]<class T>() {
    const In<T> first = view<T>(column);
    const Out<T> answer = writable_view<T>(b);
    const Unlocked unlocked(1);
    return levinson(first, answer);
  });
}

// Bytes from the core's scratch memory, which is reused. Fresh pages would each cost a fault.
py::array scratch(std::size_t bytes) {
  void* const block = acquire_block(bytes);
  const py::capsule owner(block, [](void* held) {
    release_block(held);
    trim_blocks(1);
  });
  return py::array_t<std::uint8_t>(static_cast<py::ssize_t>(bytes), static_cast<std::uint8_t*>(block), owner);
}

const Section section([](py::module_& module) {
  module.def("scratch", scratch);
  module.def("soft_threshold", shrink);
  module.def("levinson", solve_toeplitz);
  define<double>(module, "real");
  define<std::complex<double>>(module, "complex");
});

}  // namespace
}  // namespace argand::bindings
