// `argand.reconstruct`, and the priors.
#include "argand/solvers/reconstruct/entry.hpp"
#include "argand/solvers/reconstruct/methods.hpp"
#include "bindings/family.hpp"

namespace argand::bindings {
namespace {

template <class T>
PriorTermPtr<T> term_of(const Shape& shape, py::handle term) {
  const auto kind = field<"kind", std::string>(term);
  if (kind == "wavelets") {
    return PriorTerms<T>::wavelets(shape, field<"axes", Shape>(term), field<"scaling", std::vector<double>>(term),
                                   field<"levels", Index>(term), field<"coarse", bool>(term));
  }
  if (kind == "variation") {
    return PriorTerms<T>::variation(shape, field<"axes", Shape>(term), field<"isotropic", bool>(term),
                                    field<"periodic", bool>(term));
  }
  const OperatorPtr<T> f = field<"F", const OperatorHandle&>(term).template as<T>();
  Penalty<T> penalty = penalty_of<T>(field<"penalty">(term), f->rows());
  const Unlocked unlocked(1);
  return PriorTerms<T>::sparsity(f, std::move(penalty));
}

// From a list of the tuples `records.PriorTerm`.
template <class T>
Prior<T> prior_of(const Shape& shape, const py::list& given) {
  std::vector<PriorTermPtr<T>> terms;
  for (const py::handle term : given) {
    terms.push_back(term_of<T>(shape, term));
    terms.back()->factor = field<"factor", double>(term);
  }
  return {shape, std::move(terms)};
}

// `a` is a prepared operator or a family.
py::dict solve_images(const py::object& a, const py::tuple& arrays, const py::tuple& controls, const Shape& shape,
                      const py::list& terms, const py::array& level, bool constrained, bool nonnegative, bool warm,
                      const py::array& unheld) {
  const reconstruct::Options options{view<double>(level), constrained, nonnegative, warm, writable_view<bool>(unheld)};
  const auto prepare = [&]<class T>() {
    return [options, prior = prior_of<T>(shape, terms)](const Prepared<T>& op, const Penalty<T>& /*unused*/,
                                                        const Batch<T>& batch, const Settings& settings) {
      return reconstruct::solve(op, prior, batch, options, settings);
    };
  };
  return run_family_solver(a, arrays, controls, py::none(), prepare,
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
  define_solver(module, "reconstruct", solve_images, "shape", "prior", "level", "constrained", "nonnegative", "warm",
                "unheld");
  module.def("prior_value", prior_value);
  module.def("prior_ignores_mean", prior_ignores_mean);
  module.def("require_memory", require_memory);
  module.attr("reconstruct_methods") = names_of(reconstruct::kMethods<double>);
});

}  // namespace
}  // namespace argand::bindings
