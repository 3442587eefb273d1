#include "argand/engines/gram/subproblem.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "argand/kernels/products.hpp"
#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"

// Compiled for each instruction set, since the compiler vectorises its loops.

namespace argand {
namespace {

// For each block, its squared norm, or that of its positive part.
template <class W>
void squared_block_norms(const Subproblem<W>& problem, In<W> values, bool positive, Out<double> out) {
  squared_row_norms(values, positive, out.data());
  if (problem.blocks() == problem.size()) return;
  for (Index g = 0; g < problem.blocks(); ++g) {
    out[g] = out.row_range(problem.starts[g], problem.starts[g + 1] - problem.starts[g]).array().sum();
  }
}

constexpr Index kMostSpread = 2000;
constexpr double kSpreadSweeps = 200;  // the budget of a larger problem, which has no second-order finish

// Under x >= 0 each channel has a support of its own, so the channels become rows of one larger problem.
void newton_on_spread_channels(Subproblem<double>& problem, double target) {
  const Index channels = problem.x.cols();
  const Index size = problem.x.size();
  const auto gram = zeros<double>(size, size);
  for (Index j = 0; j < size; ++j) {
    for (Index i = j % channels; i < size; i += channels) gram(i, j) = problem.gram(i / channels, j / channels);
  }
  List<Index> starts(problem.starts.begin(), problem.starts.end());
  for (Index& start : starts) start *= channels;
  const Matrix<double> state(size, 3);
  const auto spread = [&](Index k) { return Out<double>(state.col(k).data(), channels, problem.size()); };
  const std::array fields{problem.x, problem.c, problem.moved};
  for (Index k = 0; k < 3; ++k) copy_adjoint(fields[k], spread(k));
  Subproblem<double> wide{gram,         starts,       problem.thresholds, true,
                          state.col(0), state.col(1), state.col(2),       problem.squared_residual};
  newton(wide, target);
  for (Index k = 0; k < 3; ++k) copy_adjoint(spread(k), fields[k]);
  problem.squared_residual = wide.squared_residual;
}

// With no penalty there are no blocks, and each channel is a quadratic program of its own.
void fit_each_channel(Subproblem<double>& problem, double target) {
  List<Index> starts(problem.size() + 1);
  std::iota(starts.begin(), starts.end(), 0);
  const auto thresholds = zeros<double>(problem.size());
  for (Index k = 0; k < problem.x.cols(); ++k) {
    Subproblem<double> one{problem.gram,     starts,           thresholds,           problem.nonnegative,
                           problem.x.col(k), problem.c.col(k), problem.moved.col(k), problem.squared_residual};
    solve_by_signs(one, target);
    problem.squared_residual = one.squared_residual;
  }
}

}  // namespace

template <class W>
double Subproblem<W>::penalty(In<W> point) const {
  const Matrix<double> squares(size());
  squared_block_norms(*this, point, false, squares);
  return sum_of_roots(squares.row_range(0, blocks()), thresholds.data());
}

template <class W>
double Subproblem<W>::gap() const {
  const Matrix<double> dual_norms(size());
  squared_block_norms(*this, c, nonnegative, dual_norms);
  const double residual = std::max(squared_residual, 0.0);
  double worst = 1;  // the largest squared dual norm / threshold^2
  double along = dot(c, x);
  double unfitted = 0;
  for (Index g = 0; g < blocks(); ++g) {
    const double limit = square(thresholds[g]);
    if (limit > 0) {
      if (dual_norms[g] > worst * limit) worst = dual_norms[g] / limit;
    } else if (const double length = std::real(gram(starts[g], starts[g])); length > 0) {
      // The outer certificate projects this away. It costs in proportion to the angle between column and residual.
      along -= product(c, x, g);
      unfitted += std::sqrt((product(x, x, g) > 0 && scalar() ? product(c, c, g) : dual_norms[g]) * residual / length);
    }
  }
  const double scale = 1 / std::sqrt(worst);
  const double value = penalty(x);
  const double objective = value + residual / 2;
  return objective > 0 ? (value - scale * along + square(1 - scale) * residual / 2 + unfitted) / objective : 0;
}

template <class W>
void Subproblem<W>::move(In<W> step, In<W> new_c) {
  squared_residual -= dot(c, step) + dot(new_c, step);
  x.parts() += step.parts();
  moved.parts() += step.parts();
  c.parts() = new_c.parts();
}

template <class W>
void solve_subproblem(Subproblem<W>& problem, double target, bool& hard) {
  if constexpr (!kIsComplex<W>) {
    const bool unpenalised = largest_part(problem.thresholds) == 0;
    if (unpenalised && problem.nonnegative && !problem.scalar()) return fit_each_channel(problem, target);
  }
  const bool by_signs = !kIsComplex<W> && problem.scalar();
  const bool spread = problem.nonnegative && problem.x.cols() > 1;
  if (spread && problem.x.size() > kMostSpread) {
    coordinate_descent(problem, target, kSpreadSweeps);
    return;
  }
  // About what the second-order finish costs, in sweeps.
  const auto [size, channels] = std::pair<double, double>(problem.size(), problem.x.cols());
  constexpr int kSignsSweeps = 10, kSignsUnknownsPerSweep = 4, kNewtonSweeps = 24;
  constexpr double kNewtonUnknownsPerSweep = 1.5;
  const double budget = by_signs ? kSignsSweeps + size / kSignsUnknownsPerSweep
                                 : kNewtonSweeps + size / kNewtonUnknownsPerSweep * (spread ? channels : 1 / channels);
  if (!hard && coordinate_descent(problem, target, budget)) return;
  hard = true;
  if constexpr (!kIsComplex<W>) {
    if (by_signs) return solve_by_signs(problem, target);
    if (spread) return newton_on_spread_channels(problem, target);
  }
  newton(problem, target);
}

#define ARGAND_INSTANTIATE(W)    \
  template struct Subproblem<W>; \
  template void solve_subproblem(Subproblem<W>&, double, bool&);
ARGAND_FOR_EACH_WIDE(ARGAND_INSTANTIATE)

}  // namespace argand
