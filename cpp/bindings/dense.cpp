// Dense products and factorisations in double precision, for set-up that is written in Python.
#include "argand/kernels/cholesky.hpp"
#include "argand/kernels/lu.hpp"
#include "argand/kernels/products.hpp"
#include "argand/kernels/vectors.hpp"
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
Lu<T> make_lu(py::handle m, int threads) {
  const In<T> given = view<T>(m);
  const Unlocked unlocked(threads);
  auto own = Matrix<T>::padded(given.rows(), given.cols());
  copy(given, own);
  return Lu<T>(std::move(own));
}

template <class T>
void solve(const Lu<T>& lu, py::handle b, py::handle x, bool adjoint, int threads) {
  const In<T> right = view<T>(b);
  const Out<T> answer = writable_view<T>(x);
  const Unlocked unlocked(threads);
  adjoint ? lu.solve_adjoint(right, answer) : lu.solve(right, answer);
}

template <class T>
void left_null_space(const Lu<T>& lu, py::handle z, int threads) {
  const Out<T> basis = writable_view<T>(z);
  const Unlocked unlocked(threads);
  lu.left_null_space(basis);
}

template <class T>
void define(py::module_& module, const char* name) {
  py::module_ field = module.def_submodule(name);
  field.def("multiply", product<T>);
  field.def("cholesky", factorise<T>);
  py::class_<Lu<T>>(field, "Lu", py::module_local())
      .def(py::init(&make_lu<T>))
      .def("factorised", &Lu<T>::factorised)
      .def("solve", solve<T>)
      .def("left_null_space", left_null_space<T>);
}

const Section section([](py::module_& module) {
  define<double>(module, "real");
  define<std::complex<double>>(module, "complex");
});

}  // namespace
}  // namespace argand::bindings
