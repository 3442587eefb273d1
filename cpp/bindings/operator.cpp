// Dense and Python operators, and what can be done with any operator.
#include "argand/kernels/vectors.hpp"
#include "argand/operators/algebra.hpp"
#include "argand/operators/kinds.hpp"
#include "bindings/common.hpp"

namespace argand::bindings {
namespace {

// Two Python functions from a vector to a contiguous vector of the right dtype and length.
template <class T>
class Foreign final : public Operator<T> {
 public:
  Foreign(Index rows, Index cols, py::handle apply, py::handle adjoint)
      : Operator<T>(rows, cols, {.cost = cost(rows, cols), .concurrent = false}), apply_(apply), adjoint_(adjoint) {}

  void apply(In<T> x, Out<T> y) const override { call(apply_, x, y); }
  void adjoint(In<T> y, Out<T> x) const override { call(adjoint_, y, x); }

 private:
  // A guess that does not depend on the clock: the call itself, and a fast transform or a dense product.
  static double cost(Index rows, Index cols) {
    return 2e4 +
           std::min(static_cast<double>(rows) * static_cast<double>(cols), 50.0 * static_cast<double>(rows + cols));
  }

  static void call(py::handle function, In<T> from, Out<T> to) {
    for (Index j = 0; j < from.cols(); ++j) {
      checkpoint();
      const Locked locked;
      const py::object result = call_python(function, to_array(from.col(j)));
      if (view<T>(result).size() != to.rows()) throw py::value_error("an operator returned the wrong length");
      copy(view<T>(result), to.col(j));
    }
  }

  py::handle apply_;
  py::handle adjoint_;
};

// `columns` has contiguous columns; the operator is that matrix or its transpose.
OperatorHandle dense(const py::array& columns, bool transposed) {
  return dispatch(code_of(columns),
                  [&]<class T>() { return OperatorHandle(make_dense<T>({view<T>(columns), transposed}), columns); });
}

OperatorHandle foreign(char code, Index rows, Index cols, const py::object& apply, const py::object& adjoint) {
  return dispatch(code, [&]<class T>() {
    return OperatorHandle(OperatorPtr<T>(new Foreign<T>(rows, cols, apply, adjoint)), py::make_tuple(apply, adjoint));
  });
}

OperatorHandle real_unknowns(const OperatorHandle& a) {
  return a.code == 'F' ? OperatorHandle(make_real_unknowns<float>(a.as<std::complex<float>>()), a.owners)
                       : OperatorHandle(make_real_unknowns<double>(a.as<std::complex<double>>()), a.owners);
}

PreparedHandle prepare(const OperatorHandle& a, bool kept) {
  return dispatch(a.code, [&]<class T>() {
    return PreparedHandle(std::shared_ptr<const Prepared<T>>(new Prepared<T>(a.as<T>(), kept)), a.owners);
  });
}

void apply_to(const OperatorHandle& a, bool adjoint, const py::array& input, const py::array& output, int threads) {
  dispatch(a.code, [&]<class T>() {
    const OperatorPtr<T> op = a.as<T>();
    const In<T> from = view<T>(input);
    const Out<T> to = writable_view<T>(output);
    if (from.rows() != (adjoint ? op->rows() : op->cols()) || to.rows() != (adjoint ? op->cols() : op->rows()) ||
        from.cols() != to.cols()) {
      throw py::value_error("the shapes of a product do not fit");
    }
    const Unlocked unlocked(threads);
    adjoint ? op->adjoint(from, to) : op->apply(from, to);
  });
}

void columns(const OperatorHandle& a, const py::array& which, const py::array& output, int threads) {
  dispatch(a.code, [&]<class T>() {
    const Indices indices = indices_of(which);
    const Out<T> to = writable_view<T>(output);
    const Unlocked unlocked(threads);
    a.as<T>()->columns(indices, to);
  });
}

// The lower triangle of A diag(weights) A^H, or of A^H A.
void gram(const OperatorHandle& a, bool of_rows, const py::object& weights, const py::array& output, int threads) {
  dispatch(a.code, [&]<class T>() {
    const In<Real<T>> diagonal = view<Real<T>>(weights);
    const Out<T> to = writable_view<T>(output);
    const Unlocked unlocked(threads);
    of_rows ? a.as<T>()->row_gram(diagonal, to) : a.as<T>()->column_gram(to);
  });
}

// None where the operator cannot tell them cheaply.
py::object squared_norms(const OperatorHandle& a) {
  return dispatch(a.code, [&]<class T>() -> py::object {
    const Matrix<Real<T>> norms(a.as<T>()->cols());
    const bool known = [&] {
      const Unlocked unlocked(1);
      return a.as<T>()->adjoint_and_norms({}, {}, norms);
    }();
    if (!known) return py::none();
    return to_array(norms);
  });
}

py::dict structure(const OperatorHandle& a) {
  const Structure known = dispatch(a.code, [&]<class T>() { return a.as<T>()->structure(); });
  using namespace py::literals;
  return py::dict("cost"_a = known.cost, "stored"_a = known.stored, "concurrent"_a = known.concurrent,
                  "coisometry"_a = known.coisometry, "isometry"_a = known.isometry, "row_grid"_a = known.row_grid,
                  "column_grid"_a = known.column_grid);
}

const Section section([](py::module_& module) {
  module.def("dense", dense);
  module.def("foreign", foreign);
  module.def("real_unknowns", real_unknowns);
  module.def("prepare", prepare);
  module.def("product", apply_to);
  module.def("columns", columns);
  module.def("operator_gram", gram);
  module.def("operator_squared_norms", squared_norms);
  module.def("structure", structure);
});

}  // namespace
}  // namespace argand::bindings
