// `argand.reconstruct`, and the priors.
#include "argand/solvers/reconstruct/entry.hpp"
#include "argand/solvers/reconstruct/methods.hpp"
#include "bindings/request.hpp"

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
                                              fields[4].cast<Index>()));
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

py::tuple solve(const PreparedHandle& a, const py::tuple& arrays, const py::tuple& controls, const Shape& shape,
                const py::list& terms, const py::array& level, bool constrained, bool nonnegative, bool warm) {
  return run_solver(a, arrays, controls, [&]<class T>(Index /*size*/) {
    const reconstruct::Options options{view<double>(level), constrained, nonnegative, warm};
    return [options, prior = prior_of<T>(shape, terms)](const Prepared<T>& op, const Batch<T>& batch,
                                                        const Settings& settings) {
      return reconstruct::solve(op, prior, batch, options, settings);
    };
  });
}

double prior_value(const Shape& shape, const py::list& terms, const py::array& x, int threads) {
  return dispatch(code_of(x), [&]<class T>() {
    const Prior<T> prior = prior_of<T>(shape, terms);
    const In<T> image = view<T>(x);
    const Unlocked unlocked(threads);
    return prior.value(image);
  });
}

const Section section([](py::module_& module) {
  module.def("reconstruct", solve);
  module.def("prior_value", prior_value);
  module.attr("reconstruct_methods") = names_of(reconstruct::kMethods<double>);
});

}  // namespace
}  // namespace argand::bindings
