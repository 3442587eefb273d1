// `argand.prox`, the two-block problems and the extended LASSO. All of it is in double precision.
#include "argand/problems/extended.hpp"
#include "argand/solvers/analysis/elimination.hpp"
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

// From the tuple `records.FunctionTerm`.
template <class T>
splitting::Family<T> family_of(py::handle term, Index size) {
  using Make = Functions<T>;
  const auto kind = field<"kind", std::string>(term);
  if (kind == "zero") return {[](Index) { return Make::squares({}); }};
  if (kind == "norm") {
    return {[lam = view<double>(field<"lam">(term)), penalty = penalty_of<T>(field<"penalty">(term), size)](Index k) {
      return Make::norm(lam[k % lam.size()], penalty);
    }};
  }
  if (kind == "ball") {
    return {[c = view<T>(field<"center">(term)), radius = field<"radius", double>(term)](Index) {
      return Make::ball(c, radius);
    }};
  }
  if (kind == "box") {
    return {[low = view<T>(field<"lower">(term)), high = view<T>(field<"upper">(term))](Index) {
      return Make::box(low, high);
    }};
  }
  if (kind == "squares") {
    const Prepared<T>* a = field<"A", const PreparedHandle&>(term).template as<T>().get();
    return {[a, b = view<T>(field<"b">(term))](Index k) { return Make::squares({a, b.col(k % b.cols())}); },
            a->concurrent()};
  }
  const py::handle prox = field<"prox">(term), value = field<"value">(term);
  return {[=](Index) -> FunctionPtr<T> { return std::make_unique<ForeignFunction<T>>(prox, value); }, false};
}

void prox(const py::tuple& function, const py::array& v, double step, const py::array& out, int threads) {
  in_field(code_of(v), [&]<class T>() {
    const In<T> from = view<T>(v);
    const Out<T> to = writable_view<T>(out);
    const auto h = family_of<T>(function, from.rows());
    const Unlocked unlocked(threads);
    h.make(0)->prox(from, step, to, {.reduction = 0, .max_iter = 10000});
  });
}

py::dict two_block(const PreparedHandle& a, const py::tuple& arrays, const py::tuple& controls, const py::tuple& f,
                   int f_step, const py::tuple& g, int g_step, const PreparedHandle& b, const py::array& y,
                   const py::array& residuals) {
  return in_field(a.code, [&]<class T>() {
    const auto terms_of = [](const py::tuple& term, int step, const Prepared<T>& k) -> splitting::Terms<T> {
      return {family_of<T>(term, k.cols()), k, static_cast<splitting::StepKind>(step)};
    };
    return run_solver<T>(
        arrays, controls,
        [first = terms_of(f, f_step, *a.as<T>()), second = terms_of(g, g_step, *b.as<T>()), ys = writable_view<T>(y),
         out = writable_view<double>(residuals)](const auto& batch, const auto& settings) {
          return solve_two_block(first, second, batch, settings, ys, out);
        });
  });
}

py::dict analysis_lasso(const PreparedHandle& a, const py::tuple& arrays, const py::tuple& controls, Index squared_rows,
                        const py::array& lam, bool whole) {
  const In<double> lams = view<double>(lam);
  return in_field(a.code, [&]<class T>() {
    return run_solver<T>(arrays, controls, [&](const Batch<T>& batch, const Settings& /*settings*/) {
      return cones::solve_analysis_lasso(*a.as<T>(), batch, squared_rows, lams, whole);
    });
  });
}

// Returns the dictionary `records.Verdicts`, and scales u and v into their limits.
py::dict certify_extended(const PreparedHandle& a, const PreparedHandle& f, const PreparedHandle* g, py::handle b,
                          py::handle c, py::handle lam, py::handle weights, py::handle x, py::handle y, py::handle u,
                          py::handle v, bool single, int threads) {
  using extended::Verdict;
  const auto verdicts = in_field(a.code, [&]<class T>() {
    const Prepared<T>* mixing = g != nullptr ? g->as<T>().get() : nullptr;
    const Penalty<T> penalty(view<T>(y).rows(), view<double>(weights));
    const extended::Problem<T> problem{*a.as<T>(), {*f.as<T>(), penalty}, mixing, view<T>(b),
                                       view<T>(c), view<double>(lam)};
    const extended::Answer<T> given{view<T>(x), view<T>(y), writable_view<T>(u), writable_view<T>(v), single};
    const Unlocked unlocked(threads);
    return extended::certify(problem, given);
  });
  py::dict fields;
  const auto add = [&](const char* name, double Verdict::* member) {
    py::array_t<double> values(std::ssize(verdicts));
    std::ranges::transform(verdicts, values.mutable_data(), member);
    fields[name] = values;
  };
  add("objective", &Verdict::objective);
  add("gap", &Verdict::gap);
  add("primal_residual", &Verdict::primal_residual);
  add("dual_residual", &Verdict::dual_residual);
  add("error", &Verdict::error);
  add("room", &Verdict::room);
  return fields;
}

// An array that owns `matrix`. That is scratch memory, which is reused: fresh pages would each cost a fault.
template <class T>
py::array adopt(Matrix<T> matrix) {
  const auto* held = new Matrix<T>(std::move(matrix));
  const py::capsule owner(held, [](void* own) {
    delete static_cast<Matrix<T>*>(own);
    trim_blocks();
  });
  return py::array_t<T, py::array::f_style>({held->rows(), held->cols()}, held->data(), owner);
}

template <class Work>
auto unlocked(int threads, const Work& work) {
  const Unlocked released(threads);
  return work();
}

template <class T>
void define_elimination(py::module_& module, const char* name) {
  using Self = extended::Elimination<T>;
  const auto make = [](py::handle a, py::handle f, py::handle g, int threads) {
    return unlocked(threads, [a = view<T>(a), f = view<T>(f), g = view<T>(g)] { return Self(a, f, g); });
  };
  const auto matrix = [](const Self& self, int threads) {
    return adopt(unlocked(threads, [&] { return self.matrix(); }));
  };
  const auto data = [](const Self& self, py::handle b, py::handle c, int threads) {
    return adopt(unlocked(threads, [&, b = view<T>(b), c = view<T>(c)] { return self.data(b, c); }));
  };
  const auto primal = [](const Self& self, py::handle b, py::handle c, py::handle y, int threads) {
    const In<T> measured = view<T>(b), offset = view<T>(c), sparse = view<T>(y);
    return adopt(unlocked(threads, [&] { return self.primal(measured, offset, sparse); }));
  };
  const auto dual = [](const Self& self, py::handle reduced, int threads) {
    auto [u, v] = unlocked(threads, [&, reduced = view<T>(reduced)] { return self.dual(reduced); });
    return py::make_tuple(adopt(std::move(u)), adopt(std::move(v)));
  };
  py::class_<Self>(module, name, py::module_local())
      .def(py::init(make), py::keep_alive<1, 2>(), py::keep_alive<1, 3>(), py::keep_alive<1, 4>())
      .def_property_readonly("conditioning", &Self::conditioning)
      .def("matrix", matrix)
      .def("data", data)
      .def("primal", primal)
      .def("dual", dual);
}

const Section section([](py::module_& module) {
  module.def("prox", prox);
  define_solver(module, "two_block", two_block, "f", "f_step", "g", "g_step", "B", "y", "residuals");
  define_solver(module, "analysis_lasso", analysis_lasso, "squared_rows", "lam", "whole");
  using py::literals::operator""_a;
  module.def("certify_extended", certify_extended, py::kw_only(), "A"_a, "F"_a, "G"_a, "b"_a, "c"_a, "lam"_a,
             "weights"_a, "x"_a, "y"_a, "u"_a, "v"_a, "single"_a, "threads"_a);
  define_elimination<double>(module, "RealElimination");
  define_elimination<std::complex<double>>(module, "ComplexElimination");
});

}  // namespace
}  // namespace argand::bindings
