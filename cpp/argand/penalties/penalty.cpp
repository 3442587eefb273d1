#include "argand/penalties/penalty.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"

namespace argand {

template <class T>
Penalty<T>::Penalty(Index size, In<R> weights, Indices labels, bool nonnegative)
    : size_(size), weights_(weights), labels_(labels), nonnegative_(nonnegative) {
  if (grouped()) {
    starts_.assign(*std::ranges::max_element(labels) + 2, 0);
    for (const Index label : labels) ++starts_[label + 1];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    members_.resize(size);
    List<Index> next = starts_;
    for (Index row = 0; row < size; ++row) members_[next[labels[row]]++] = row;
  }
  for (Index row = 0; row < size && weighted(); ++row) {
    if (weight(block_of(row)) == 0) unpenalised_.push_back(row);
  }
}

template <class T>
void Penalty<T>::pool(In<T> x, bool positive, Out<R> out) const {
  if (!grouped()) {
    parallel_ranges(x.rows(), kGrain, 16, [&](Index first, Index count) {
      squared_row_norms(x.row_range(first, count), positive, out.data() + first);
    });
    return;
  }
  const Matrix<R> rows(size_);
  squared_row_norms(x, positive, rows.data());
  for (Index block = 0; block < blocks(); ++block) {
    double sum = 0;
    for (Index k = starts_[block]; k < starts_[block + 1]; ++k) sum += rows[members_[k]];
    out[block] = static_cast<R>(sum);
  }
}

template <class T>
double Penalty<T>::value(In<T> x) const {
  return sum_over_pieces(x.cols(), [&](Index first, Index count) {
    const Matrix<R> squares(grouped() ? blocks() : count);
    pool(x.row_range(first, count), false, squares);
    double sum = 0;
    for (Index g = 0; g < squares.size(); g += kPiece) {
      sum += sum_of_roots(squares.row_range(g, std::min(kPiece, squares.size() - g)), weights_from(first + g));
    }
    return sum;
  });
}

template <class T>
double Penalty<T>::dual_norm(In<T> c) const {
  // Adding two of these keeps the larger, or a NaN.
  struct Largest {
    double value;
    Largest operator+(Largest other) const { return value < other.value || std::isnan(other.value) ? other : *this; }
  };
  const Largest largest = sum_over_pieces(c.cols(), [&](Index first, Index count) {
    const Matrix<R> squares(grouped() ? blocks() : count);
    pool(c.row_range(first, count), nonnegative_, squares);
    if (!weighted()) return Largest{largest_part(squares)};
    Largest found{0 * largest_part(squares)};
    for (Index g = 0; g < squares.size(); ++g) {
      const double limit = square(weights_[first + g]);
      if (limit > 0 && squares[g] > found.value * limit) found.value = squares[g] / limit;
    }
    return found;
  });
  return std::sqrt(largest.value);
}

template <class T>
double Penalty<T>::shrink(In<T> v, double threshold, Out<T> out, In<R> steps, Index first) const {
  if (!grouped() && v.rows() > kPiece) {
    return sum_over_pieces(v.cols(), [&](Index from, Index count) {
      return shrink(v.row_range(from, count), threshold, out.row_range(from, count), steps, from);
    });
  }
  const Matrix<R> factors(grouped() ? blocks() : v.rows());
  pool(v, nonnegative_, factors);
  double sum = 0;
  for (Index g = 0; g < factors.size(); g += kPiece) {
    sum += shrinkage_factors(factors.row_range(g, std::min(kPiece, factors.size() - g)), threshold,
                             weights_from(first + g), steps.empty() ? nullptr : steps.data() + first + g);
  }
  const Matrix<R> spread(grouped() ? size_ : 0);
  for (Index row = 0; row < spread.size(); ++row) spread[row] = factors[labels_[row]];
  scale_rows(v, grouped() ? spread.data() : factors.data(), nonnegative_, out);
  return sum;
}

ARGAND_FOR_EACH_SCALAR(ARGAND_CLASS, Penalty)

}  // namespace argand
