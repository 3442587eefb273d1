#include "argand/engines/cones/newton_system.hpp"

#include <algorithm>

#include "argand/kernels/cholesky.hpp"
#include "argand/kernels/products.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/runtime/threads.hpp"

namespace argand::cones {
namespace {

constexpr Index kPanel = 512;  // rows or columns of A that are scaled at a time

template <class W>
void add_to_diagonal(const Stretch<W>& stretch, Index block, Out<double> out) {
  const Index first = block * kParts<W>;
  for (Index j = 0; j < kParts<W>; ++j) {
    const W image = stretch(unit_part<W>(j));
    for (Index i = j; i < kParts<W>; ++i) out(first + i, first + j) += real_product(unit_part<W>(i), image);
  }
}

}  // namespace

template <class W>
NormalEquations<W>::NormalEquations(In<W> a, std::span<const Stretch<W>> d, std::span<const Stretch<W>> e)
    : NewtonSystem<W>(a, d, e),
      by_rows_(a.cols() > a.rows() && std::ranges::all_of(e, [](const Stretch<W>& one) { return one.radial > 0; })) {
  const Index size = kParts<W> * (by_rows_ ? a.rows() : a.cols());
  factor_ = Matrix<double>::padded(size, size);
  // Dependent columns, and rounding near the optimum, make the matrix singular. Refinement undoes the shift.
  Damping damping = kNewtonDamping;
  factorised_ = damped_cholesky(factor_, damping, [&] { by_rows_ ? gram_of_rows(factor_) : gram_of_columns(factor_); });
}

template <class W>
void NormalEquations<W>::gram_of_columns(Out<double> out) const {
  const auto panel = Matrix<W>::padded(std::min(kPanel, a_.rows()), out.cols());
  List<Stretch<W>> roots(panel.rows());
  for (Index top = 0; top < a_.rows(); top += kPanel) {
    const Out<W> held = panel.row_range(0, std::min(kPanel, a_.rows() - top));
    for (Index i = 0; i < held.rows(); ++i) roots[i] = d_[top + i].root();
    parallel_ranges(a_.cols(), ceil_div(kGrain, held.rows()), 1, [&](Index first, Index count) {
      for (Index j = first; j < first + count; ++j) {
        for (Index i = 0; i < held.rows(); ++i) {
          const W entry = a_(top + i, j);
          held(i, kParts<W> * j) = roots[i].in_axes(entry);
          if constexpr (kIsComplex<W>) held(i, 2 * j + 1) = roots[i].in_axes({-entry.imag(), entry.real()});
        }
      }
    });
    multiply_lower(adjoint_of(held.as_real()), held.as_real(), out, top == 0 ? Update::kAssign : Update::kAdd);
  }
  for (Index j = 0; j < a_.cols(); ++j) add_to_diagonal(e_[j], j, out);
}

template <class W>
void NormalEquations<W>::gram_of_rows(Out<double> out) const {
  const auto panel = Matrix<W>::padded(a_.rows(), kParts<W> * std::min(kPanel, a_.cols()));
  for (Index left = 0; left < a_.cols(); left += kPanel) {
    const Out<W> held = panel.col_range(0, kParts<W> * std::min(kPanel, a_.cols() - left));
    for (Index k = 0; k < held.cols(); ++k) {
      const Index j = left + k / kParts<W>;
      const Index part = k % kParts<W>;
      const W factor = e_[j].direction(part) / std::sqrt(e_[j].gain(part));
      for (Index i = 0; i < a_.rows(); ++i) held(i, k) = factor * a_(i, j);
    }
    multiply_lower(held.as_real(), adjoint_of(held.as_real()), out, left == 0 ? Update::kAssign : Update::kAdd);
  }
  for (Index i = 0; i < a_.rows(); ++i) add_to_diagonal(d_[i].inverse(), i, out);
}

template <class W>
Direction<W> NormalEquations<W>::solve(const Sides<W>& sides) const {
  const Index m = a_.rows();
  const Index k = a_.cols();
  Direction<W> move(m, k);
  combine(1, sides.rows, -1, sides.primal, move.q);
  if (by_rows_) {
    for (Index j = 0; j < k; ++j) move.x[j] = sides.columns[j] + e_[j].inverse()(sides.dual[j]);
    multiply(a_, move.x, move.q, Update::kAdd);
    cholesky_solve(factor_, move.q.as_real());
    multiply(adjoint_of(a_), move.q, move.v);
    combine(1, move.v, -1, sides.dual, move.v);
    for (Index j = 0; j < k; ++j) move.x[j] = sides.columns[j] - e_[j].inverse()(move.v[j]);
    for (Index i = 0; i < m; ++i) move.r[i] = sides.rows[i] - d_[i].inverse()(move.q[i]);
  } else {
    for (Index i = 0; i < m; ++i) move.q[i] = d_[i](move.q[i]);
    for (Index j = 0; j < k; ++j) move.x[j] = sides.dual[j] + e_[j](sides.columns[j]);
    multiply(adjoint_of(a_), move.q, move.x, Update::kSubtract);
    cholesky_solve(factor_, move.x.as_real());
    copy(sides.primal, move.r);
    multiply(a_, move.x, move.r, Update::kSubtract);
    for (Index j = 0; j < k; ++j) move.v[j] = e_[j](sides.columns[j] - move.x[j]);
    for (Index i = 0; i < m; ++i) move.q[i] = d_[i](sides.rows[i] - move.r[i]);
  }
  return move;
}

template <class W>
Direction<W> NewtonSystem<W>::solve_accurately(const Sides<W>& sides) const {
  Direction<W> move = solve(sides);
  const Sides<W> missed(a_.rows(), a_.cols());
  set_zero(missed.rows);
  set_zero(missed.columns);
  combine(1, sides.primal, -1, move.r, missed.primal);
  multiply(a_, move.x, missed.primal, Update::kSubtract);
  combine(1, sides.dual, 1, move.v, missed.dual);
  multiply(adjoint_of(a_), move.q, missed.dual, Update::kSubtract);
  move.add(solve(missed));
  return move;
}

ARGAND_FOR_EACH_WIDE(ARGAND_CLASS, NewtonSystem)
ARGAND_FOR_EACH_WIDE(ARGAND_CLASS, NormalEquations)

}  // namespace argand::cones
