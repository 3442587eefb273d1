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

// Only the diagonal of an LU factor can be complex.
template <class T>
T reciprocal(T pivot) {
  return std::imag(pivot) == 0 ? T{1 / std::real(pivot)} : T{1} / pivot;
}

// Takes from column j of b its share of the columns before it, by row j of L.
template <class T>
ARGAND_INLINE void eliminate(In<T> l, Out<T> b, Index j, const strips::Finish<T>& subtract) {
  strips::add(b.rows(), j, [&](Index k) { return strips::Term<T>{&b(0, k), &l(j, k)}; }, subtract, &b(0, j));
}

template <class T>
ARGAND_INLINE void divide(Out<T> column, Real<T> pivot) {
  const simd::Pack<Real<T>> factor(1 / pivot);
  simd::for_each_pack<Real<T>>(column.rows() * kParts<T>, [&](Index i, auto lanes) {
    lanes.store(column.reals() + i, lanes.load(column.reals() + i) * factor);
  });
}

// This many rows of a narrow panel stay in the cache.
template <class T>
constexpr Index kBand = 512 / sizeof(T);

template <class T>
void solve_panel(In<T> l, Out<T> b) {
  const strips::Finish<T> subtract(-1, false, true);
  parallel_ranges(b.rows(), 2 * kBand<T>, kBand<T>, [&](Index first, Index count) {
    for (Index i = first; i < first + count; i += kBand<T>) {
      const Out<T> band = b.row_range(i, std::min(kBand<T>, first + count - i));
      for (Index j = 0; j < b.cols(); ++j) {
        eliminate(l, band, j, subtract);
        divide(band.col(j), std::real(l(j, j)));
      }
    }
  });
}

template <class T>
bool factor_panel(Out<T> a) {
  const strips::Finish<T> subtract(-1, false, true);
  const Index top = a.rows() < a.cols() + 2 * kBand<T> ? a.rows() : a.cols();
  for (Index j = 0; j < a.cols(); ++j) {
    eliminate(a, a.row_range(j, top - j), j, subtract);
    const Real<T> pivot = std::sqrt(std::real(a(j, j)));
    if (!(pivot > 0 && std::isfinite(pivot))) return false;
    divide(a.block(j, j, top - j, 1), pivot);
    a(j, j) = pivot;
  }
  if (top < a.rows()) solve_panel(a, a.row_range(top, a.rows() - top));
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
      const T inverse = reciprocal(l(i, i));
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
      const T inverse = conjugate(reciprocal(l(i, i)));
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

template <class T>
void solve_right(In<T> l, Out<T> b) {
  const Index n = b.cols();
  if (n <= kNarrowPanel) return solve_panel(l, b);
  const Index left = half_of(n);
  solve_right(l, b.col_range(0, left));
  multiply(b.col_range(0, left), adjoint_of(l.block(left, 0, n - left, left)), b.col_range(left, n - left),
           Update::kSubtract);
  solve_right(l.block(left, left, n - left, n - left), b.col_range(left, n - left));
}

#define ARGAND_INSTANTIATE(T)               \
  template bool cholesky(Out<T>);           \
  template void solve_right(In<T>, Out<T>); \
  template void solve_lower(In<T>, Out<T>); \
  template void solve_lower_adjoint(In<T>, Out<T>);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
