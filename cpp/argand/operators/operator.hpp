// A linear map A, known by its products, and by whatever else it can tell about itself.
#pragma once

#include <memory>
#include <vector>

#include "argand/operators/gram.hpp"

namespace argand {

using Shape = std::vector<Index>;

// What solvers choose by. The defaults claim nothing.
struct Structure {
  double cost = 0;         // of one product, in multiply-adds of a dense one
  double column_cost = 0;  // if positive, of a column that has a closed form
  bool stored = false;     // columns are read, not computed by a product each
  bool concurrent = true;  // any thread may apply it, and several at once
  double coisometry = 0;   // if positive, A A^H = coisometry I
  double isometry = 0;     // if positive, A^H A = isometry I
  Shape row_grid{};        // if not empty, A A^H is a circular convolution on this grid, in C order
  Shape column_grid{};     // the same for A^H A
  double bound = 0;        // if positive, |A|^2 is at most this
  double accuracy = 0;     // where products only approximate A: a bound on the relative error of each entry

  // The least bound on |A|^2 that any of these give, or 0.
  double squared_norm_bound() const { return coisometry > 0 ? coisometry : isometry > 0 ? isometry : bound; }
};

// Immutable once built. Products take any number of columns, which may be strided, and never overlap their output.
// They take their temporaries from Matrix, and threads from parallel_for.
template <class T>
class Operator : public Interface {
 public:
  Operator(Index rows, Index cols, Structure structure) : rows_(rows), cols_(cols), structure_(std::move(structure)) {}

  Index rows() const { return rows_; }
  Index cols() const { return cols_; }
  const Structure& structure() const { return structure_; }

  // Whether its entries are stored, and most of them are not 0.
  bool dense() const {
    return structure_.stored && 4 * structure_.cost >= static_cast<double>(rows_) * static_cast<double>(cols_);
  }

  // y = A x
  virtual void apply(In<T> x, Out<T> y) const = 0;

  // x = A^H y
  virtual void adjoint(In<T> y, Out<T> x) const = 0;

  // A^H diag(weights) A, for weights >= 0. Empty ones are all 1. By default, by one product each way.
  virtual Gram<T> gram(In<Real<T>> weights) const;

  // out = the columns `which`. By default, by a product each.
  virtual void columns(Indices which, Out<T> out) const;

  // x = A^H y, where y may have no columns. Where it is cheap, also the squared norm of each column of A, and then
  // true. A norm is not finite if an entry is not.
  virtual bool adjoint_and_norms(In<T> y, Out<T> x, Out<Real<T>> squared_norms) const;

  // The lower triangle of A diag(weights) A^H, for weights >= 0. Empty weights are all 1.
  virtual void row_gram(In<Real<T>> weights, Out<T> out) const;

  // The lower triangle of A^H A.
  virtual void column_gram(Out<T> out) const;

  // The same map in single precision, where that needs no copy of the caller's data. Otherwise null.
  virtual std::shared_ptr<const Operator<Narrow<T>>> in_single() const { return nullptr; }

  // out = the columns first, first + 1, ...
  void column_range(Index first, Out<T> out) const;

 private:
  Index rows_;
  Index cols_;
  Structure structure_;
};

template <class T>
using OperatorPtr = std::shared_ptr<const Operator<T>>;

// How many columns of this length to hold at once in a pass over them all.
template <class T>
Index panel_width(Index rows) {
  return std::clamp<Index>((Index{4} << 20) / static_cast<Index>(sizeof(T)) / std::max<Index>(rows, 1), 1, 256);
}

}  // namespace argand
