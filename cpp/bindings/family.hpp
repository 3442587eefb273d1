// The binding of a solver that takes batches in which more than b differs.
#pragma once

#include "argand/engines/family/family.hpp"
#include "bindings/request.hpp"

namespace argand::bindings {

// An array with a column for each problem, read where it lies. None, or a vector, gives no columns.
RawMatrix table_of(py::handle array);

// These two read the tuple `records.Family`.
char code_of_family(py::handle a);

template <class T>
Family<T> family_of(py::handle a);

// Like run_solver(), but `a` may also be a family, and the weights in `penalty` may have a column for each problem.
// `penalty` may be None.
// `prepare` is called with the GIL and a scalar type. It returns the function to run without the GIL, perhaps on
// several threads at once, which takes the prepared operator, the penalty, the batch and the settings.
template <class Prepare>
py::dict run_family_solver(py::handle a, const py::tuple& arrays, const py::tuple& fields, py::handle penalty,
                           const Prepare& prepare, bool keeps_rows = false) {
  const PreparedHandle* plain = py::isinstance<py::tuple>(a) ? nullptr : &a.cast<const PreparedHandle&>();
  return dispatch(plain != nullptr ? plain->code : code_of_family(a), [&]<class T>() {
    const bool penalised = !penalty.is_none();
    const py::handle given = penalised ? field<"weights">(penalty) : penalty;
    const RawMatrix own_weights = table_of(given);
    const In<Real<T>> weights = own_weights.cols > 0 ? In<Real<T>>() : view<Real<T>>(given);
    const Penalties<T> penalties{weights, own_weights, penalised ? indices_of(field<"labels">(penalty)) : Indices{},
                                 penalised && field<"nonnegative", bool>(penalty)};
    const auto solve = prepare.template operator()<T>();
    if (plain != nullptr) {
      if (penalties.differ()) throw py::type_error("weights for each problem need a family");
      const Prepared<T>& prepared = *plain->as<T>();
      const Penalty<T> blocks(prepared.cols(), weights, penalties.labels, penalties.nonnegative);
      return run_solver<T>(arrays, fields, std::bind_front(std::cref(solve), std::cref(prepared), std::cref(blocks)));
    }
    Family<T> family = family_of<T>(a);
    family.keeps_rows = keeps_rows;
    return run_solver<T>(arrays, fields, [&](const Batch<T>& batch, const Settings& settings) {
      return run_family(family, penalties, batch,
                        [&](const Prepared<T>& op, const Penalty<T>& blocks, const Batch<T>& part) {
                          return solve(op, blocks, part, settings);
                        });
    });
  });
}

}  // namespace argand::bindings
