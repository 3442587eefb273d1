#include "argand/kernels/lu.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "argand/kernels/cholesky.hpp"
#include "argand/kernels/entrywise.hpp"
#include "argand/kernels/products.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {
namespace {

constexpr Index kNarrow = 16;
constexpr Index kSides = 64;  // right-hand sides that are solved together, in the cache

// Runs work(first, count) on groups of columns, which do not depend on the number of threads.
template <class Work>
void for_groups(Index columns, const Work& work) {
  parallel_for(ceil_div(columns, kSides), [&](Index k) { work(k * kSides, std::min(kSides, columns - k * kSides)); });
}

// b = L^-1 b. Many columns are transposed first, since solve_right runs its vectors along them.
template <class T>
void substitute(In<T> l, Out<T> b) {
  if (b.cols() < 8) return solve_lower(l, b);
  const auto adjoint = Matrix<T>::padded(b.cols(), b.rows());
  copy_adjoint(b, adjoint);
  solve_right(l, adjoint);
  copy_adjoint(adjoint, b);
}

template <class T>
void reverse_rows(Out<T> b) {
  for (Index c = 0; c < b.cols(); ++c) std::reverse(&b(0, c), &b(0, c) + b.rows());
}

}  // namespace

template <class T>
Lu<T>::Lu(Matrix<T> m)
    : lower_(std::move(m)),
      flipped_upper_(Matrix<T>::padded(lower_.cols(), lower_.cols())),
      inverse_pivots_(lower_.cols()),
      order_(lower_.rows()) {
  const Index size = lower_.cols();
  std::iota(order_.begin(), order_.end(), 0);
  factorised_ = eliminate(0, size);
  for (Index j = 0; j < size; ++j) {
    for (Index i = 0; i < j; ++i) {
      flipped_upper_(size - 1 - i, size - 1 - j) = std::exchange(lower_(i, j), T{0}) * inverse_pivots_[i];
    }
    flipped_upper_(j, j) = 1;
  }
}

// Halves the columns until they are few, so that nearly all the work is in matrix products.
template <class T>
bool Lu<T>::eliminate(Index first, Index count) {
  if (count <= kNarrow) return eliminate_narrow(first, count);
  const Index left = round_up(count / 2, 8);
  const Index middle = first + left;
  const Index below = lower_.rows() - middle;
  if (!eliminate(first, left)) return false;
  for_groups(count - left, [&](Index offset, Index width) {
    const Out<T> top = lower_.block(first, middle + offset, left, width);
    substitute(lower_.block(first, first, left, left), top);
    multiply(lower_.block(middle, first, below, left), top, lower_.block(middle, middle + offset, below, width),
             Update::kSubtract);
  });
  return eliminate(middle, count - left);
}

template <class T>
bool Lu<T>::eliminate_narrow(Index first, Index count) {
  checkpoint();
  const Out<T> a = lower_;
  std::array<Index, kNarrow> chosen{};
  for (Index k = 0; k < count; ++k) {
    const Index j = first + k;
    const Out<T> top = a.block(first, j, k, 1);
    const Out<T> rest = a.block(j, j, a.rows() - j, 1);
    solve_lower(a.block(first, first, k, k), top);
    if (k > 0) multiply(a.block(j, first, rest.rows(), k), top, rest, Update::kSubtract);
    chosen[k] = j;
    double largest = 0;
    for (Index i = 0; i < rest.rows(); ++i) {
      if (const double size = abs2(rest[i]); size > largest) {
        largest = size;
        chosen[k] = j + i;
      }
    }
    if (!(largest > 0 && std::isfinite(largest))) return false;
    std::swap(order_[j], order_[chosen[k]]);
    for (Index c = first; c < first + count; ++c) std::swap(a(j, c), a(chosen[k], c));
    const T inverse = inverse_pivots_[j] = T{1} / rest[0];
    rest.array() *= inverse;
    rest[0] = 1;
  }
  for (Index c = 0; c < a.cols(); ++c) {
    if (c >= first && c < first + count) continue;
    for (Index k = 0; k < count; ++k) std::swap(a(first + k, c), a(chosen[k], c));
  }
  return true;
}

template <class T>
void Lu<T>::gather(In<T> b, Out<T> top) const {
  for (Index c = 0; c < top.cols(); ++c) {
    for (Index i = 0; i < top.rows(); ++i) top(i, c) = b(order_[i], c);
  }
}

template <class T>
void Lu<T>::scatter(In<T> top, Out<T> x) const {
  set_zero(x);
  for (Index c = 0; c < top.cols(); ++c) {
    for (Index i = 0; i < top.rows(); ++i) x(order_[i], c) = top(i, c);
  }
}

template <class T>
void Lu<T>::solve_upper(Out<T> b) const {
  for (Index c = 0; c < b.cols(); ++c) multiply_entries(inverse_pivots_, false, b.col(c), b.col(c));
  reverse_rows(b);
  substitute(flipped_upper_, b);
  reverse_rows(b);
}

template <class T>
void Lu<T>::solve_upper_adjoint(Out<T> b) const {
  reverse_rows(b);
  solve_lower_adjoint(flipped_upper_, b);
  reverse_rows(b);
  for (Index c = 0; c < b.cols(); ++c) multiply_entries(inverse_pivots_, true, b.col(c), b.col(c));
}

template <class T>
void Lu<T>::solve(In<T> b, Out<T> x) const {
  for_groups(b.cols(), [&](Index first, Index count) {
    const Out<T> own = x.col_range(first, count);
    gather(b.col_range(first, count), own);
    substitute(lower_, own);
    solve_upper(own);
  });
}

template <class T>
void Lu<T>::solve_adjoint(In<T> b, Out<T> x) const {
  for_groups(b.cols(), [&](Index first, Index count) {
    const Matrix<T> top = copy_of(b.col_range(first, count));
    solve_upper_adjoint(top);
    solve_lower_adjoint(lower_, top);
    scatter(top, x.col_range(first, count));
  });
}

template <class T>
void Lu<T>::left_null_space(Out<T> z) const {
  const Index size = lower_.cols();
  for_groups(z.cols(), [&](Index first, Index count) {
    const Matrix<T> top(size, count);
    copy_adjoint(lower_.row_range(size + first, count), top);
    scale(-1, top, top);
    solve_lower_adjoint(lower_, top);
    scatter(top, z.col_range(first, count));
    for (Index c = first; c < first + count; ++c) z(order_[size + c], c) = 1;
  });
}

#define ARGAND_INSTANTIATE(T) template class Lu<T>;
ARGAND_FOR_EACH_WIDE(ARGAND_INSTANTIATE)

}  // namespace argand
