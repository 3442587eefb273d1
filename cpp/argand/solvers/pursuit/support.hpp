// The columns on which a sparse answer is thought to lie, for solves with their Gram matrix.
#pragma once

#include "argand/problems/pursuit.hpp"

namespace argand {

// Either it holds the columns and a Cholesky factor, or it uses products with all of A and conjugate gradients.
// `values` have a row for each of its columns.
template <class T>
class Support {
 public:
  // It holds the columns if `room` is positive, and then never has more than that many.
  Support(const Pursuit<T>& problem, Index room);

  Index size() const { return std::ssize(rows_); }
  bool direct() const { return !columns_.empty(); }
  const List<Index>& blocks() const { return blocks_; }
  Indices rows() const { return rows_; }  // of x, block by block

  // Both return false if the Gram matrix cannot be factorised.
  [[nodiscard]] bool add(Indices blocks);
  [[nodiscard]] bool keep(FunctionRef<bool(Index block)> wanted);

  // r -= A_S values
  void subtract(In<T> values, Out<T> r) const;

  // values = A_S^H r
  void adjoint(In<T> r, Out<T> values) const;

  // values = (A_S^H A_S)^-1 values, roughly: callers refine it. The columns may depend on one another.
  void solve(Out<T> values) const;

 private:
  bool factorise();

  const Pursuit<T>& problem_;
  List<Index> blocks_;
  List<Index> rows_;
  Matrix<T> columns_;
  Matrix<T> gram_;  // the lower triangle
  Matrix<T> factor_;
};

// Moves u, in at most `steps` steps, towards a dual point that proves x optimal for sigma = 0. x is 0 off the support,
// and nonzero on each of its penalised blocks. Leaves c = A^H u, which meets the dual constraint if it got there.
template <class T>
void seek_dual(const Pursuit<T>& problem, const Support<T>& support, In<T> x, Index steps, double tol, Out<T> u,
               Out<T> c);

}  // namespace argand
