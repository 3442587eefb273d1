// Gaussian elimination with row pivoting, for a matrix M with at least as many rows as columns.
#pragma once

#include "argand/runtime/matrix.hpp"

namespace argand {

// The pivot rows, one for each column, are the square part of M that is inverted. The solves need `factorised()`.
template <class T>
class Lu {
 public:
  explicit Lu(Matrix<T> m);

  // False if a pivot was 0 or not finite.
  bool factorised() const { return factorised_; }

  // The x for which M x = b holds on the pivot rows.
  void solve(In<T> b, Out<T> x) const;

  // The x with M^H x = b that is 0 off the pivot rows.
  void solve_adjoint(In<T> b, Out<T> x) const;

  // A basis of the null space of M^H, which is the identity off the pivot rows.
  void left_null_space(Out<T> z) const;

  // The factors of P M = L U, one at a time. L is trapezoidal, with ones on its diagonal.
  In<T> lower() const { return lower_; }
  void solve_upper(Out<T> b) const;
  void solve_upper_adjoint(Out<T> b) const;

  // The first rows of P b; and P^T times `top` with zeros below it.
  void gather(In<T> b, Out<T> top) const;
  void scatter(In<T> top, Out<T> x) const;

 private:
  bool eliminate(Index first, Index count);
  bool eliminate_narrow(Index first, Index count);

  Matrix<T> lower_;
  Matrix<T> flipped_upper_;  // U over its diagonal, with rows and columns reversed to make it lower triangular
  Matrix<T> inverse_pivots_;
  List<Index> order_;  // row i of P M is row order_[i] of M
  bool factorised_;
};

}  // namespace argand
