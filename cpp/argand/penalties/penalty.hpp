// The penalty sum_g w_g |x_g|. x has a row for each coefficient and a column for each channel (more than one only in a
// joint problem). A block is a row, or the rows that share a label: a real or complex number, a quaternion, a group.
#pragma once

#include "argand/runtime/matrix.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {

template <class T>
class Penalty {
  using R = Real<T>;

 public:
  // `weights` has one entry for each block, and `labels` one block number for each of the `size` rows, using every
  // number from 0 up. Either may be empty, and both must outlive this. `nonnegative` adds the constraint x >= 0.
  explicit Penalty(Index size, In<R> weights = {}, Indices labels = {}, bool nonnegative = false);

  Index size() const { return size_; }
  Index blocks() const { return grouped() ? std::ssize(starts_) - 1 : size_; }
  In<R> weights() const { return weights_; }
  Indices labels() const { return labels_; }
  bool grouped() const { return !labels_.empty(); }
  bool weighted() const { return !weights_.empty(); }
  bool nonnegative() const { return nonnegative_; }
  double weight(Index block) const { return weighted() ? weights_[block] : 1; }
  Index block_of(Index row) const { return grouped() ? labels_[row] : row; }
  Index block_size(Index block) const { return grouped() ? starts_[block + 1] - starts_[block] : 1; }
  Index member(Index block, Index k) const { return grouped() ? members_[starts_[block] + k] : block; }

  // The rows whose weight is 0.
  const List<Index>& unpenalised() const { return unpenalised_; }

  double value(In<T> x) const;

  // For each block, |x_g|^2.
  void squared_norms(In<T> x, Out<R> out) const { pool(x, false, out); }

  // For each block, the square of what the dual constraint limits to lam w_g: |c_g|, or the norm of its positive part.
  void squared_dual_norms(In<T> c, Out<R> out) const { pool(c, nonnegative_, out); }

  // The least lam for which c meets that constraint on every block of positive weight. NaN if c is not finite.
  double dual_norm(In<T> c) const;

  // out = the proximal point of v, with the threshold `threshold` w_g, times steps[g] if there are steps. Returns
  // value(out). v and out may be the same, and may be just the rows of one piece, which begins at the row `first`.
  double shrink(In<T> v, double threshold, Out<T> out, In<R> steps = {}, Index first = 0) const;

  // Sums work(first, count) over pieces of the rows that split no block, in parallel. Without groups a piece fits the
  // cache, so a solver can do all of an iteration's vector work on it at once.
  template <class Work>
  auto sum_over_pieces(Index channels, const Work& work) const {
    if (grouped()) return work(Index{0}, size_);
    return parallel_sum(size_, std::max<Index>(64, kGrain / 2 / channels), [&](Index first, Index count) {
      auto sum = work(first, std::min(count, kPiece));
      for (Index i = kPiece; i < count; i += kPiece) sum = sum + work(first + i, std::min(count - i, kPiece));
      return sum;
    });
  }

 private:
  static constexpr Index kPiece = 4096 / sizeof(T);

  void pool(In<T> x, bool positive, Out<R> out) const;
  const R* weights_from(Index block) const { return weighted() ? weights_.data() + block : nullptr; }

  Index size_;
  In<R> weights_;
  Indices labels_;
  bool nonnegative_;
  List<Index> starts_;
  List<Index> members_;
  List<Index> unpenalised_;
};

}  // namespace argand
