// A LASSO small enough to be solved on its Gram matrix, always in double precision. It is posed around the current
// point, from the exact gradient there, so that an error in the Gram matrix only slows the outer iteration.
#pragma once

#include "argand/runtime/matrix.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {

template <class W>
struct Subproblem {
  In<W> gram;             // both triangles, with the ridge on the diagonal
  Indices starts;         // block g has the rows [starts[g], starts[g + 1])
  In<double> thresholds;  // lam w_g
  bool nonnegative;
  Out<W> x;
  Out<W> c;                 // minus the gradient of the smooth term, kept in step with x
  Out<W> moved;             // the sum of the steps taken, which holds digits that x has no room for
  double squared_residual;  // twice the smooth term

  Index blocks() const { return thresholds.size(); }
  Index size() const { return x.rows(); }
  bool scalar() const { return blocks() == x.size(); }

  // Re <u_g, v_g>
  double product(In<W> u, In<W> v, Index g) const {
    if (scalar()) return real_product(u[g], v[g]);
    double sum = 0;
    for (Index k = 0; k < u.cols(); ++k) {
      for (Index i = starts[g]; i < starts[g + 1]; ++i) sum += real_product(u(i, k), v(i, k));
    }
    return sum;
  }

  double penalty(In<W> point) const;

  // The relative duality gap.
  double gap() const;

  // Takes a step, given the c that results.
  void move(In<W> step, In<W> new_c);
};

// Each improves the subproblem until its gap is at most `target`, or time is up, or it can do no more.

// Gives up, returning false, once it expects to need more than `budget` further sweeps.
template <class W>
bool coordinate_descent(Subproblem<W>& problem, double target, double budget);

// Under x >= 0, for one channel only.
template <class W>
void newton(Subproblem<W>& problem, double target);

// For real scalars, whose objective is quadratic while their signs stay as they are.
void solve_by_signs(Subproblem<double>& problem, double target);

// Coordinate descent, and a second-order finish where that crawls. `hard` remembers this for the next subproblem.
template <class W>
void solve_subproblem(Subproblem<W>& problem, double target, bool& hard);

}  // namespace argand
