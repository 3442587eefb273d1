// Shrinkage, Levinson's recursion, and the dense products and factorisations for set-up that is written in Python.
#include "argand/kernels/cholesky.hpp"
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
bool factorise(py::handle a, int threads) {
  const Out<T> matrix = writable_view<T>(a);
  const Unlocked unlocked(threads);
  return cholesky(matrix);
}

template <class T>
std::optional<List<Index>> eliminate(py::handle m, py::handle upper_adjoint, int threads) {
  const Out<T> matrix = writable_view<T>(m);
  const Out<T> upper = writable_view<T>(upper_adjoint);
  const Unlocked unlocked(threads);
  List<Index> order;
  return lu(matrix, upper, order) ? std::optional(order) : std::nullopt;
}

template <class T>
void solve(py::handle l, bool adjoint, py::handle b, int threads) {
  const In<T> lower = view<T>(l);
  const Out<T> sides = writable_view<T>(b);
  const Unlocked unlocked(threads);
  constexpr Index kSides = 64;  // solved together, in the cache
  parallel_for(ceil_div(sides.cols(), kSides), [&](Index k) {
    const Out<T> own = sides.col_range(k * kSides, std::min(kSides, sides.cols() - k * kSides));
    adjoint ? solve_lower_adjoint(lower, own) : solve_lower(lower, own);
  });
}

template <class T>
void define(py::module_& module, const char* name) {
  py::module_ field = module.def_submodule(name);
  field.def("multiply", product<T>);
  field.def("cholesky", factorise<T>);
  field.def("lu", eliminate<T>);
  field.def("solve_lower", solve<T>);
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

const Section section([](py::module_& module) {
  module.def("soft_threshold", shrink);
  module.def("levinson", solve_toeplitz);
  define<double>(module, "real");
  define<std::complex<double>>(module, "complex");
});

}  // namespace
}  // namespace argand::bindings
