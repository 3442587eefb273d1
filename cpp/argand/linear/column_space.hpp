// Least squares on some of an operator's columns, which may depend on one another.
#pragma once

#include <optional>

#include "argand/kernels/gram_schmidt.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/linear/costs.hpp"
#include "argand/linear/floors.hpp"
#include "argand/linear/prepared.hpp"

namespace argand {

// Those of 0, ..., count - 1 that are `wanted`.
inline List<Index> indices_where(Index count, const auto& wanted) {
  List<Index> found;
  for (Index j = 0; j < count; ++j) {
    if (wanted(j)) found.push_back(j);
  }
  return found;
}

inline List<Index> all_indices(Index count) {
  return indices_where(count, [](Index /*j*/) { return true; });
}

// r = b - A x
template <class T>
void find_residual(const Prepared<T>& a, In<T> b, In<T> x, Out<T> r) {
  a.op().apply(x, r);
  combine(1, b, -1, r, r);
}

// What a fit may cost, and what would already do.
struct Effort {
  double iterations = 1e5;  // of conjugate gradients, or their price in a factorisation
  double residual = 0;      // a norm of r at which it may stop
};

// A few columns are orthogonalised, once. Many are tried by conjugate gradients, which need no memory, for as long as
// those promise to be the cheaper. On a large operator neither may be affordable: the fit then ends unfinished, with x
// and r improved, and returns false.
template <class T>
class ColumnSpace {
 public:
  ColumnSpace(const Prepared<T>& a, List<Index> which) : a_(a), which_(std::move(which)) {}

  // Moves the part of r that the columns explain into x: r -= A d and x += d, with d zero off the columns. Then r is
  // orthogonal to them to its own rounding error, or is itself rounding error. x may be empty.
  bool absorb(Out<T> r, Out<T> x, Effort effort = {}) const;

  // Refits those entries of x, from any start, to minimise |A x - b|. r is left as the residual.
  bool fit(In<T> b, Out<T> x, Out<T> r, Effort effort = {}) const;

  const List<Index>& which() const { return which_; }

  // Whether the columns can be orthogonalised for that price.
  bool factorisable(Effort effort) const;

  // Those of the columns that the others span, up to rounding. It orthogonalises them, at any price.
  List<Index> redundant() const;

  // The share of an objective that may hide behind A^H u = 0 where that holds only to rounding. The error counts times
  // the size of the minimiser, which grows with the columns' condition number, however small the present x is.
  double bound_error() const;

 private:
  double measure_bound_error() const;
  double worth_iterating(Index channels) const;  // the iterations to try before orthogonalising
  const PivotedQr<T>& basis() const;             // of the columns which_, made when it is first needed
  void absorb_directly(Out<T> r, Out<T> x) const;
  bool absorb_iteratively(Out<T> r, Out<T> x, Effort effort) const;

  const Prepared<T>& a_;
  List<Index> which_;
  mutable SetupLock building_;
  mutable std::unique_ptr<PivotedQr<T>> basis_;
  mutable SetupLock measuring_;
  mutable std::optional<double> bound_error_;
};

}  // namespace argand
