// Least squares on some of an operator's columns, which may depend on one another.
#pragma once

#include "argand/operators/prepared.hpp"

namespace argand {

// A few columns are orthogonalised, once. Many are tried by conjugate gradients first, which need no memory.
template <class T>
class ColumnSpace {
 public:
  ColumnSpace(const Prepared<T>& a, List<Index> which) : a_(a), which_(std::move(which)) {}

  // Moves the part of r that the columns explain into x: r -= A d and x += d, with d zero off the columns. Then r is
  // orthogonal to them to its own rounding error, or is itself rounding error. x may be empty.
  void absorb(Out<T> r, Out<T> x) const;

  // Refits those entries of x, from any start, to minimise |A x - b|. r is left as the residual.
  void fit(In<T> b, Out<T> x, Out<T> r) const;

  const List<Index>& which() const { return which_; }

  // Those of the columns that the others span, up to rounding.
  List<Index> redundant() const;

 private:
  // The columns which_[order[k]] / lengths[k] = q r, for as many as are independent.
  struct Basis {
    Matrix<T> q;
    Matrix<T> r_adjoint;
    List<Index> order;
    List<double> lengths;
  };

  const Basis& basis() const;
  Basis orthogonalise() const;
  void absorb_directly(Out<T> r, Out<T> x) const;
  bool absorb_iteratively(Out<T> r, Out<T> x, Index iterations) const;

  const Prepared<T>& a_;
  List<Index> which_;
  mutable SetupLock building_;
  mutable std::unique_ptr<Basis> basis_;
};

}  // namespace argand
