#include "argand/engines/gram/variance_hessian.hpp"

#include <algorithm>

#include "argand/engines/rows.hpp"
#include "argand/kernels/cholesky.hpp"
#include "argand/kernels/products.hpp"
#include "argand/kernels/vectors.hpp"

// Compiled for each instruction set, since the compiler vectorises its loops.

namespace argand {
namespace {

// The lower triangle of Q on the candidates' rows: diag(G_entering, D^-1) - Y Y^H, where Y = [G_entering,support;
// -D^-1] L^-H. Y is 0 below a diagonal, which working in bands of rows exploits.
template <class W>
Matrix<W> sensitivity(const Subproblem<W>& problem, const Face<W>& face, const Candidates& candidates) {
  const Index size = std::ssize(face.support);
  const Index all = std::ssize(candidates.rows);
  const auto y = Matrix<W>::padded(all, size);
  auto q = Matrix<W>::padded(all, all);
  set_zero(y);
  set_zero(q);
  for (Index j = 0; j < all; ++j) {
    const W* column = problem.gram.col(candidates.rows[j]).data();
    const Out<W> to = j < candidates.entering ? q.col(j) : y.col(j - candidates.entering);
    for (Index i = 0; i < candidates.entering; ++i) to[i] = column[candidates.rows[i]];
    if (j >= candidates.entering) y(j, j - candidates.entering) = -(q(j, j) = face.precisions[j - candidates.entering]);
  }
  constexpr int kBands = 5, kNarrowestBand = 24, kBandMultiple = 12;  // more bands skip more zeros, in slower products
  const Index band = std::max<Index>(kNarrowestBand, round_up(all / kBands, kBandMultiple));
  for (Index first = 0; first < all; first += band) {
    const Index rows = std::min(band, all - first);
    const Index skip = std::max<Index>(0, first - candidates.entering);
    const Out<W> own = y.block(first, skip, rows, size - skip);
    solve_right(face.factor.block(skip, skip, size - skip, size - skip), own);
    multiply(own, adjoint_of(y.block(0, skip, first + rows, size - skip)), q.block(first, 0, rows, first + rows),
             Update::kSubtract);
  }
  return q;
}

}  // namespace

template <class W>
Matrix<double> variance_hessian(const Subproblem<W>& problem, const Face<W>& face, const Candidates& candidates) {
  const Matrix<W> q = sensitivity(problem, face, candidates);
  const Index all = q.rows();
  const Matrix<W> c = gather_rows<W>(problem.c, candidates.rows);
  auto h = Matrix<double>::padded(std::ssize(candidates.blocks), std::ssize(candidates.blocks));
  set_zero(h);
  const Matrix<W> outer(all);  // a column of c c^H
  for (Index j = 0; j < all; ++j) {
    if (candidates.owners[j] < 0) continue;
    auto below = outer.array().tail(all - j);
    below = c.col(0).array().tail(all - j) * conjugate(c(j, 0));
    for (Index k = 1; k < c.cols(); ++k) below += c.col(k).array().tail(all - j) * conjugate(c(j, k));
    const Out<double> column = h.col(candidates.owners[j]);
    for (Index i = j; i < all; ++i) {
      const double twice = i != j && candidates.owners[i] == candidates.owners[j] ? 2 : 1;
      if (candidates.owners[i] >= 0) column[candidates.owners[i]] += twice * real_product(outer[i], q(i, j));
    }
  }
  mirror_lower(h);
  return h;
}

#define ARGAND_INSTANTIATE(W) \
  template Matrix<double> variance_hessian(const Subproblem<W>&, const Face<W>&, const Candidates&);
ARGAND_FOR_EACH_WIDE(ARGAND_INSTANTIATE)

}  // namespace argand
