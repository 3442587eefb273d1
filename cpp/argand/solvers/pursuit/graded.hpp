// Basis pursuit restated for the interior-point method: dense, in double precision, and with rows of falling size.
#pragma once

#include "argand/problems/pursuit.hpp"

namespace argand {

// The rows are coordinates in an orthonormal basis, which is built from the columns of A that do most for their weight,
// and last from b. To keep only the first few relaxes the problem, so their dual points hold for the whole.
// Whatever the unpenalised columns span is left out, unless x >= 0: least squares finds their entries afterwards.
template <class T>
class Graded {
  using W = Wide<T>;

 public:
  explicit Graded(const Pursuit<T>& problem);

  // Counts of basis vectors: those that span A, and all. With a rank of 0 there is no problem left to solve.
  Index rank() const { return std::ssize(pivots_); }
  Index size() const { return basis_.cols(); }

  // The most that an x of objective 1 can put outside the first k basis vectors, roughly. k is less than the rank.
  double pivot(Index k) const { return pivots_[k]; }

  // The problem on the first k basis vectors.
  In<W> matrix(Index k) const { return coordinates_.block(0, 0, k, problem_.a.cols()); }
  In<W> b(Index k) const { return coordinates_.block(0, problem_.a.cols(), k, problem_.b.cols()); }

  // The norm of b - A x outside the first k basis vectors. An empty x is 0.
  double left_over(Index k, In<W> x = {}) const;

  // A solution of that problem, rounded to the caller's precision, with its residual.
  void primal(In<W> graded_x, Out<T> x, Out<T> r) const;

  // The same for a dual point, with c = A^H u.
  void dual(In<W> graded_u, Out<T> u, Out<T> c) const;

 private:
  Indices eliminated() const;
  Matrix<double> priorities() const;
  In<W> a() const { return data_.col_range(0, problem_.a.cols()); }

  const Pursuit<T>& problem_;
  Matrix<W> data_;  // A, and then b
  Matrix<W> basis_;
  List<double> pivots_;
  Matrix<W> coordinates_;  // of the data
};

}  // namespace argand
