// Each routine halves its matrix until it is narrow, so that nearly all the work is in matrix products.
#include "argand/kernels/cholesky.hpp"

#include <cmath>

#include "argand/kernels/products.hpp"
#include "argand/kernels/strips.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {
namespace {

constexpr Index kNarrowPanel = 48;
constexpr Index kNarrowTriangle = 16;

Index half_of(Index size) { return round_up(size / 2, 8); }

// Makes the rows [first, first + rows) of column j from the columns before it, but for the division by the pivot.
template <class T>
ARGAND_INLINE void eliminate(Out<T> a, Index j, Index first, Index rows, const strips::Finish<T>& subtract) {
  strips::add(rows, j, [&](Index k) { return strips::Term<T>{&a(first, k), &a(j, k)}; }, subtract, &a(first, j));
}

template <class T>
ARGAND_INLINE void divide(Out<T> column, Real<T> pivot) {
  const simd::Pack<Real<T>> factor(1 / pivot);
  simd::for_each_pack<Real<T>>(column.rows() * kParts<T>, [&](Index i, auto lanes) {
    lanes.store(column.reals() + i, lanes.load(column.reals() + i) * factor);
  });
}

template <class T>
bool factor_panel(Out<T> a) {
  const strips::Finish<T> subtract(-1, false, true);
  constexpr Index kBand = 1024 / sizeof(T);  // this many rows of the panel stay in the cache
  const Index top = a.rows() < a.cols() + 2 * kBand ? a.rows() : a.cols();
  for (Index j = 0; j < a.cols(); ++j) {
    eliminate(a, j, j, top - j, subtract);
    const Real<T> pivot = std::sqrt(std::real(a(j, j)));
    if (!(pivot > 0 && std::isfinite(pivot))) return false;
    divide(a.block(j, j, top - j, 1), pivot);
    a(j, j) = pivot;
  }
  parallel_ranges(a.rows() - top, kBand, kBand, [&](Index begin, Index count) {
    for (Index first = top + begin; first < top + begin + count; first += kBand) {
      const Index rows = std::min(kBand, top + begin + count - first);
      for (Index j = 0; j < a.cols(); ++j) {
        eliminate(a, j, first, rows, subtract);
        divide(a.block(first, j, rows, 1), std::real(a(j, j)));
      }
    }
  });
  return true;
}

}  // namespace

template <class T>
bool cholesky(Out<T> a) {
  if (a.cols() <= kNarrowPanel) return factor_panel(a);
  const Index left = half_of(a.cols());
  const Index right = a.cols() - left;
  if (!cholesky(a.col_range(0, left))) return false;
  const Out<T> below = a.block(left, 0, a.rows() - left, left);
  const Out<T> rest = a.block(left, left, a.rows() - left, right);
  multiply_lower(below, adjoint_of(below.row_range(0, right)), rest, Update::kSubtract);
  return cholesky(rest);
}

template <class T>
void solve_lower(In<T> l, Out<T> b) {
  const Index n = b.rows();
  if (n <= kNarrowTriangle) {
    for (Index i = 0; i < n; ++i) {
      const Real<T> inverse = 1 / std::real(l(i, i));
      for (Index c = 0; c < b.cols(); ++c) {
        T sum = b(i, c);
        for (Index k = 0; k < i; ++k) sum -= l(i, k) * b(k, c);
        b(i, c) = sum * inverse;
      }
    }
    return;
  }
  const Index top = half_of(n);
  solve_lower(l, b.row_range(0, top));
  multiply(l.block(top, 0, n - top, top), b.row_range(0, top), b.row_range(top, n - top), Update::kSubtract);
  solve_lower(l.block(top, top, n - top, n - top), b.row_range(top, n - top));
}

template <class T>
void solve_lower_adjoint(In<T> l, Out<T> b) {
  const Index n = b.rows();
  if (n <= kNarrowTriangle) {
    for (Index i = n - 1; i >= 0; --i) {
      const Real<T> inverse = 1 / std::real(l(i, i));
      for (Index c = 0; c < b.cols(); ++c) {
        T sum = b(i, c);
        for (Index k = n - 1; k > i; --k) sum -= conjugate(l(k, i)) * b(k, c);
        b(i, c) = sum * inverse;
      }
    }
    return;
  }
  const Index top = half_of(n);
  solve_lower_adjoint(l.block(top, top, n - top, n - top), b.row_range(top, n - top));
  multiply(adjoint_of(l.block(top, 0, n - top, top)), b.row_range(top, n - top), b.row_range(0, top),
           Update::kSubtract);
  solve_lower_adjoint(l, b.row_range(0, top));
}

#define ARGAND_INSTANTIATE(T)               \
  template bool cholesky(Out<T>);           \
  template void solve_lower(In<T>, Out<T>); \
  template void solve_lower_adjoint(In<T>, Out<T>);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
