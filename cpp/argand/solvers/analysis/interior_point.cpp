#include "argand/solvers/analysis/interior_point.hpp"

#include <algorithm>

#include "argand/engines/cones/interior_point.hpp"
#include "argand/kernels/products.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/penalties/penalty.hpp"

namespace argand::cones {
namespace {

constexpr Index kPatience = 10;

template <class W>
void solve_one(const Operator<W>& a, const Instance<W>& one, Index top, double lam, bool whole) {
  const Index rest = a.rows() - top;
  const Penalty<W> sum(rest);
  const Matrix<double> weights(rest);
  weights.array() = lam;
  InteriorPoint<W> solver(one.b, Norms{.weights = weights, .squared_rows = top, .careful = whole});
  const Out<W> columns = solver.reserve(a.cols());
  a.column_range(0, columns);
  for (Index j = 0; j < a.cols(); ++j) solver.admit(0);
  solver.restart(one.x);

  const Matrix<W> z(a.cols());
  const Matrix<W> r(a.rows());
  double objective = kInfinity;
  double bound = 0;
  set_zero(one.dual);
  // Keeps the best primal and dual points so far.
  const auto score = [&]() -> Score {
    solver.solution(z);
    copy(one.b, r);
    multiply(columns, z, r, Update::kSubtract);
    const double value = squared_norm(r.row_range(0, top)) / 2 + lam * sum.value(r.row_range(top, rest));
    if (value < objective) {
      objective = value;
      copy(z, one.x);
    }
    solver.dual(r);
    multiply(adjoint_of(columns), r, z);
    const Index first = whole ? 0 : top;  // of the orthonormal rows
    multiply(columns.row_range(first, a.rows() - first), z, r.row_range(first, a.rows() - first), Update::kSubtract);
    const double factor = std::min(1.0, lam / sum.dual_norm(r.row_range(top, rest)));
    const double offered = factor * (dot(r, one.b) - factor * squared_norm(r.row_range(0, top)) / 2);
    if (offered > bound) {
      bound = offered;
      scale(factor, r, one.dual);
    }
    const double gap = objective > 0 ? std::max(1 - bound / objective, 0.0) : 0;
    return {objective, gap, gap};
  };

  one.monitor.begin("interior_point", kPatience);
  while (one.monitor.keep_going(score())) {
    if (solver.step() == 0 && one.monitor.tol() > 0) one.monitor.stop(Status::kStalled);
  }
}

}  // namespace

template <class W>
std::vector<Outcome> solve_analysis_lasso(const Prepared<W>& a, const Batch<W>& batch, Index squared_rows,
                                          In<double> lam, bool whole) {
  return run_batch(
      a, batch, {.b = 2, .a = 0},
      [&](const Instance<W>& one) { solve_one(a.op(), one, squared_rows, lam[one.index] / one.b_unit, whole); },
      [](const Instance<W>& /*one*/) { return std::nan(""); });
}

#define ARGAND_INSTANTIATE(W) \
  template std::vector<Outcome> solve_analysis_lasso(const Prepared<W>&, const Batch<W>&, Index, In<double>, bool);
ARGAND_FOR_EACH_WIDE(ARGAND_INSTANTIATE)

}  // namespace argand::cones
