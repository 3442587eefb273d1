// `argand.prox`, and the two-block problems. All of it is in double precision.
#include "argand/solvers/analysis/interior_point.hpp"
#include "argand/solvers/two_block/entry.hpp"
#include "bindings/request.hpp"

namespace argand::bindings {
namespace {

template <class Visit>
auto in_field(char code, const Visit& visit) {
  return code == 'D' ? visit.template operator()<std::complex<double>>() : visit.template operator()<double>();
}

// Two Python functions: a prox that returns a contiguous vector of the right dtype and length, and a value.
template <class T>
class ForeignFunction final : public Function<T> {
 public:
  ForeignFunction(py::handle prox, py::handle value) : prox_(prox), value_(value) {}

  void prox(In<T> v, double step, Out<T> x, Accuracy /*accuracy*/) override {
    const Locked locked;
    const py::object result = call_python(prox_, to_array(v), step);
    copy(view<T>(result), x);
  }

  double value(In<T> x) const override {
    const Locked locked;
    return call_python(value_, to_array(x)).template cast<double>();
  }

 private:
  py::handle prox_;
  py::handle value_;
};

// What a function's `_native` returns in prox.py.
template <class T>
FunctionPtr<T> function_of(const py::tuple& fields, Index size, int threads) {
  const auto kind = fields[0].cast<std::string>();
  if (kind == "norm") return Functions<T>::norm(fields[1].cast<double>(), penalty_of<T>(fields[2], size));
  if (kind == "ball") return Functions<T>::ball(view<T>(fields[1]), fields[2].cast<double>());
  if (kind == "box") return Functions<T>::box(view<T>(fields[1]), view<T>(fields[2]));
  if (kind == "zero") return Functions<T>::squares({});
  if (kind == "squares") {
    const Prepared<T>* a = fields[1].cast<const PreparedHandle&>().as<T>().get();
    const In<T> b = view<T>(fields[2]);
    const Unlocked unlocked(threads);  // it surveys the operator
    return Functions<T>::squares({a, b});
  }
  return std::make_unique<ForeignFunction<T>>(fields[1], fields[2]);
}

void prox(const py::tuple& function, const py::array& v, double step, const py::array& out, int threads) {
  in_field(code_of(v), [&]<class T>() {
    const In<T> from = view<T>(v);
    const Out<T> to = writable_view<T>(out);
    const FunctionPtr<T> h = function_of<T>(function, from.rows(), threads);
    const Unlocked unlocked(threads);
    h->prox(from, step, to, {.reduction = 0, .max_iter = 10000});
  });
}

// A term is (function, prepared operator, kind of step, start and answer).
py::tuple two_block(const py::tuple& first, const py::tuple& second, const py::tuple& arrays, const py::tuple& fields) {
  const Controls controls(fields);
  return in_field(first[1].cast<const PreparedHandle&>().code, [&]<class T>() -> py::tuple {
    std::vector<FunctionPtr<T>> functions;
    const auto term_of = [&](const py::tuple& term) -> splitting::Term<T> {
      const Prepared<T>& k = *term[1].cast<const PreparedHandle&>().as<T>();
      functions.push_back(function_of<T>(term[0], k.cols(), controls.threads));
      return {*functions.back(), k, static_cast<splitting::StepKind>(term[2].cast<int>()), writable_view<T>(term[3])};
    };
    const splitting::Term<T> f = term_of(first);
    const splitting::Term<T> g = term_of(second);
    const Batch<T> batch = batch_of<T>(arrays, controls);
    splitting::Residuals residuals;
    std::vector<Outcome> outcomes;
    {
      const Unlocked unlocked(controls.threads);
      outcomes.push_back(solve_two_block(f, g, batch, controls.settings, residuals));
    }
    return py::make_tuple(to_python(outcomes, controls.history), py::make_tuple(residuals.primal, residuals.dual));
  });
}

py::tuple analysis_lasso(const PreparedHandle& a, const py::tuple& arrays, const py::tuple& fields, Index squared_rows,
                         const py::array& lam, bool whole) {
  const Controls controls(fields);
  const In<double> lams = view<double>(lam);
  return in_field(a.code, [&]<class T>() {
    const Batch<T> batch = batch_of<T>(arrays, controls);
    std::vector<Outcome> outcomes;
    {
      const Unlocked unlocked(controls.threads);
      outcomes = cones::solve_analysis_lasso(*a.as<T>(), batch, squared_rows, lams, whole);
    }
    return to_python(outcomes, controls.history);
  });
}

const Section section([](py::module_& module) {
  module.def("prox", prox);
  module.def("two_block", two_block);
  module.def("analysis_lasso", analysis_lasso);
});

}  // namespace
}  // namespace argand::bindings
