// Eliminates x from an extended LASSO whose F has full row rank, by the null-space method.
//
// With F^- a right inverse of F and Z a basis of its null space, the constraint says x = F^- (G y + c) + Z w. The free
// w fits whatever A Z can reach, and N is an orthonormal basis of what it cannot. That leaves the LASSO in y with the
// matrix N^H A F^- G and the data N^H (b - A F^- c). F^- and Z come from the LU factors of F^T, and N from the QR
// factors of A Z.
#pragma once

#include "argand/kernels/products.hpp"

namespace argand::extended {

// Vectors have a column for each problem, and everything is contiguous.
template <class T>
class Elimination {
 public:
  // The transposes of A, F and G, which must outlive this. An empty G is I. Z must have fewer columns than A has rows.
  Elimination(In<T> a_transposed, In<T> f_transposed, In<T> g_transposed);

  // About the condition number of F. It is infinite unless F and A Z have clearly full rank, and then nothing else
  // may be called.
  double conditioning() const { return conditioning_; }

  Matrix<T> matrix() const;
  Matrix<T> data(In<T> b, In<T> c) const;

  // The best x for this y. It is refined, since an exact fit is certified only to rounding error.
  Matrix<T> primal(In<T> b, In<T> c, In<T> y) const;

  // The (u, v) with A^H u = F^H v that goes with the LASSO's dual point, refined likewise.
  std::pair<Matrix<T>, Matrix<T>> dual(In<T> reduced) const;

 private:
  double factorise();
  Index rank() const { return f_.rows(); }
  Index nullity() const { return f_.cols() - f_.rows(); }

  Matrix<T> spread(Out<T> sides) const;
  Matrix<T> right_inverse(Matrix<T> sides) const;
  Matrix<T> pivot_rows(In<T> all) const;
  void solve_transposed(Out<T> pivots) const;

  Matrix<T> amounts(const Factor<T>& vectors) const;
  Matrix<T> rotated(In<T> vectors, Index first, Index count) const;
  Matrix<T> combined(In<T> coordinates, Index first) const;

  Factor<T> a_, f_, g_;
  Matrix<T> lu_;  // of the rows of F^T, in the order `order_`
  List<Index> order_;
  Matrix<T> z_;
  Matrix<T> y_, t_, r_inverse_;  // A Z = Q [R; 0] with Q = I - Y T Y^H, whose last columns are N
  double conditioning_;
};

}  // namespace argand::extended
