// The arguments that all solvers share, and what they all return.
#pragma once

#include "argand/engines/batch.hpp"
#include "argand/engines/settings.hpp"
#include "argand/penalties/penalty.hpp"
#include "bindings/common.hpp"

namespace argand::bindings {

// The tuple `records.Controls`.
struct Controls {
  explicit Controls(const py::tuple& fields);

  Settings settings;
  Limits limits;
  int threads;
  bool history;
  py::handle callback;  // None, or called with (problem, iteration, x, objective, gap, seconds)
  py::handle progress;  // None, or called with (problems finished, error)
};

// The tuple `records.Batch`, as a batch under these controls.
template <class T>
Batch<T> batch_of(const py::tuple& arrays, const Controls& controls);

// The tuple `penalty.Penalty`.
template <class T>
Penalty<T> penalty_of(py::handle fields, Index size) {
  return Penalty<T>(size, view<Real<T>>(field<"weights">(fields)), indices_of(field<"labels">(fields)),
                    field<"nonnegative", bool>(fields));
}

// The dictionary `records.Account`.
py::dict to_python(const std::vector<Outcome>& outcomes, bool history);

// Adds a solver to the module. It takes A, the batch and the controls, and then its own arguments by these names.
template <class Solver, class... Names>
void define_solver(py::module_& module, const char* name, Solver solver, Names... arguments) {
  module.def(name, solver, py::arg("a"), py::arg("batch"), py::arg("controls"), py::kw_only(), py::arg(arguments)...);
}

// Of a table of methods.
template <class Table>
py::tuple names_of(const Table& table) {
  py::list names;
  for (const auto& method : table) names.append(method.name);
  return names;
}

// Calls solve(batch, settings) without the GIL.
template <class T, class Solve>
py::dict run_solver(const py::tuple& arrays, const py::tuple& fields, const Solve& solve) {
  const Controls controls(fields);
  const Batch<T> batch = batch_of<T>(arrays, controls);
  std::vector<Outcome> outcomes;
  {
    const Unlocked unlocked(controls.threads);
    outcomes = solve(batch, controls.settings);
  }
  return to_python(outcomes, controls.history);
}

// The whole binding of a solver in all four scalar types. `prepare` is called with the GIL and a scalar type. It
// returns the function to run without the GIL, which takes the prepared operator, the batch and the settings.
template <class Prepare>
py::dict run_solver(const PreparedHandle& a, const py::tuple& arrays, const py::tuple& fields, const Prepare& prepare) {
  return dispatch(a.code, [&]<class T>() {
    const Prepared<T>& prepared = *a.as<T>();
    const auto solve = prepare.template operator()<T>(prepared.cols());
    return run_solver<T>(arrays, fields, std::bind_front(std::cref(solve), std::cref(prepared)));
  });
}

}  // namespace argand::bindings
