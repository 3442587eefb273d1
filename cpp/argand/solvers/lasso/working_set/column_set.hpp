// The blocks that a working set holds, with their columns and their Gram matrix, kept from round to round.
#pragma once

#include "argand/problems/lasso.hpp"

namespace argand {

// The same field in single precision.
template <class T>
using Narrow = std::conditional_t<kIsComplex<T>, std::complex<float>, float>;

inline constexpr int kGramBand = 256;  // terms of a Gram matrix's entry that are summed in one run

// All of A's columns and its whole Gram matrix, where enough solves share them. Reading that matrix is most of such
// a solve, so it is held in single precision: it steers the solve, and the columns certify it.
template <class T>
struct SharedGram {
  Matrix<T> columns;
  Matrix<Narrow<T>> gram;  // empty where single precision has not the range
};

// Fills the rows and columns from `first` on of out = all(which, which), for a Hermitian `all`.
template <class S, class U>
void gather_gram(In<S> all, Indices which, Index first, Out<U> out) {
  for (Index j = first; j < std::ssize(which); ++j) {
    const S* column = all.col(which[j]).data();
    for (Index i = 0; i <= j; ++i) {
      const U value = column[which[i]];
      out(j, i) = conjugate(value);
      out(i, j) = value;
    }
  }
}

template <class T>
bool shares_gram(const Lasso<T>& problem);

// The most memory that a working set of `size` columns needs.
template <class T>
double working_set_bytes(double rows, double count) {
  return 2 * rows * count * sizeof(T) + 6 * square(count) * sizeof(Wide<T>);
}

template <class T>
class ColumnSet {
  using W = Wide<T>;

 public:
  // `precise`: the Gram matrix needs double precision. Otherwise single will do, where that is faster.
  ColumnSet(const Lasso<T>& problem, bool precise);

  Index size() const { return std::ssize(rows_); }
  const List<Index>& blocks() const { return blocks_; }
  Indices starts() const { return starts_; }
  Indices rows() const { return rows_; }  // of x, block by block
  bool holds(Index block) const { return held_[block] != 0; }
  In<W> gram() const { return gram_.block(0, 0, size(), size()); }  // with the ridge on its diagonal
  const SharedGram<T>* shared() const { return shared_; }
  bool reads_shared_gram() const { return shared_ != nullptr && !shared_->gram.empty() && !precise_; }
  In<T> columns() const { return columns_.col_range(0, size()); }  // unless it reads the shared Gram matrix

  void add(Indices blocks);

  // Keeps the blocks at these places, which are in rising order.
  void keep(Indices places);

  // r -= the columns times `values`, which has a row for each.
  void subtract(In<T> values, Out<T> r) const;

  // The same for values whose terms largely cancel: in double precision, if the set is `precise`.
  void subtract_wide(In<W> values, Out<T> r) const;

  // c = A^H (b - the columns times `values`), by the shared Gram matrix and to its precision.
  void correlate_by_gram(In<T> values, Out<T> c) const;

 private:
  void reserve(Index count, Index used);
  void extend_gram(Index first);

  const Lasso<T>& problem_;
  bool precise_;
  const SharedGram<T>* shared_ = nullptr;
  List<Index> blocks_;
  List<Index> starts_{0};
  List<Index> rows_;
  List<char> held_;
  Matrix<T> columns_;
  Matrix<W> gram_;
};

}  // namespace argand
