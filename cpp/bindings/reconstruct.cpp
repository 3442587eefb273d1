// `argand.reconstruct`, and the priors.
#include "argand/solvers/reconstruct/entry.hpp"
#include "argand/solvers/reconstruct/methods.hpp"
#include "bindings/family.hpp"

namespace argand::bindings {
namespace {

// What a prior's `_native` returns: a list of (factor, kind, that kind's arguments).
template <class T>
Prior<T> prior_of(const Shape& shape, const py::list& given) {
  std::vector<PriorTermPtr<T>> terms;
  for (const py::handle one : given) {
    const auto fields = one.cast<py::tuple>();
    const auto kind = fields[1].cast<std::string>();
    if (kind == "wavelets") {
      terms.push_back(PriorTerms<T>::wavelets(shape, fields[2].cast<Shape>(), fields[3].cast<std::vector<double>>(),
                                              fields[4].cast<Index>(), fields[5].cast<bool>()));
    } else if (kind == "variation") {
      terms.push_back(
          PriorTerms<T>::variation(shape, fields[2].cast<Shape>(), fields[3].cast<bool>(), fields[4].cast<bool>()));
    } else {
      const OperatorPtr<T> f = fields[2].cast<const OperatorHandle&>().as<T>();
      Penalty<T> penalty = penalty_of<T>(fields[3], f->rows());
      const Unlocked unlocked(1);
      terms.push_back(PriorTerms<T>::sparsity(f, std::move(penalty)));
    }
    terms.back()->factor = fields[0].cast<double>();
  }
  return {shape, std::move(terms)};
}

// `a` is a prepared operator or a family.
py::tuple solve(const py::object& a, const py::tuple& arrays, const py::tuple& controls, const Shape& shape,
                const py::list& terms, const py::array& level, bool constrained, bool nonnegative, bool warm,
                const py::array& unheld) {
  const reconstruct::Options options{view<double>(level), constrained, nonnegative, warm, writable_view<bool>(unheld)};
  const auto prepare = [&]<class T>() {
    return [options, prior = prior_of<T>(shape, terms)](const Prepared<T>& op, const Penalty<T>& /*unused*/,
                                                        const Batch<T>& batch, const Settings& settings) {
      return reconstruct::solve(op, prior, batch, options, settings);
    };
  };
  return run_family_solver(a, arrays, controls, py::make_tuple(py::none(), py::none(), false), prepare,
                           /*keeps_rows=*/true);
}

double prior_value(const Shape& shape, const py::list& terms, const py::array& x, int threads) {
  return dispatch(code_of(x), [&]<class T>() {
    const Prior<T> prior = prior_of<T>(shape, terms);
    const In<T> image = view<T>(x);
    const Unlocked unlocked(threads);
    return prior.value(image);
  });
}

bool prior_ignores_mean(char code, const Shape& shape, const py::list& terms) {
  return dispatch(code, [&]<class T>() { return prior_of<T>(shape, terms).ignores_mean(); });
}

const Section section([](py::module_& module) {
  module.def("reconstruct", solve);
  module.def("prior_value", prior_value);
  module.def("prior_ignores_mean", prior_ignores_mean);
  module.def("require_memory", require_memory);
  module.attr("reconstruct_methods") = names_of(reconstruct::kMethods<double>);
});

}  // namespace
}  // namespace argand::bindings
