// With the signs fixed, a real LASSO is a quadratic program in the magnitudes. An entry at 0 takes the sign in which
// the gradient pulls it.
#include <cmath>

#include "argand/engines/gram/subproblem.hpp"
#include "argand/kernels/products.hpp"
#include "argand/kernels/quadratic_program.hpp"
#include "argand/kernels/vectors.hpp"

namespace argand {

void solve_by_signs(Subproblem<double>& problem, double target) {
  constexpr int kMostPasses = 20;
  const Index n = problem.size();
  const auto hessian = Matrix<double>::padded(n, n);
  const Matrix<double> work(n, 5);
  const auto [signs, gradient, room, step, new_c] =
      std::tuple(work.col(0), work.col(1), work.col(2), work.col(3), work.col(4));
  for (int pass = 0; pass < kMostPasses && !past_deadline(); ++pass) {
    for (Index j = 0; j < n; ++j) {
      const double x = problem.x[j];
      signs[j] = problem.nonnegative || (x != 0 ? x : problem.c[j]) > 0 ? 1 : -1;
      gradient[j] = problem.thresholds[j] - signs[j] * problem.c[j];
      room[j] = problem.thresholds[j] == 0 && !problem.nonnegative ? kInfinity : std::abs(x);
    }
    for (Index j = 0; j < n; ++j) hessian.col(j).array() = problem.gram.col(j).array() * signs.array() * signs[j];
    minimise_quadratic(hessian, gradient, room, step);
    step.array() *= signs.array();
    copy(problem.c, new_c);
    multiply(problem.gram, step, new_c, Update::kSubtract);
    problem.move(step, new_c);
    if (!(problem.gap() > target) || largest_part(step) <= kEpsilon<double> * largest_part(problem.x)) return;
  }
}

}  // namespace argand
