// The inner loop of "y += a weighted sum of columns", shared by the matrix-vector products and the factorisations.
#pragma once

#include "argand/kernels/simd.hpp"

namespace argand::strips {

using simd::kLanes;
using simd::Pack;

// How many reals ahead of its use a column is fetched, where the hardware's own guess comes too late.
template <class R>
inline constexpr Index kAhead = 512 / sizeof(R);

template <class T>
struct Term {
  const T* column;
  const T* weight;
};

// Turns sums of column * Re(weight) and of column * Im(weight) into the complex sum, with signs and conjugates.
template <class T>
struct Finish {
  using R = Real<T>;

  Finish(R sign, bool conjugate_columns, bool conjugate_weights) : direct(sign), crossed(R{0}) {
    if constexpr (kIsComplex<T>) {
      const R column = conjugate_columns ? -sign : sign;
      const R weight = conjugate_weights ? R{-1} : R{1};
      direct = simd::alternate(sign, column);
      crossed = simd::alternate(-column * weight, sign * weight);
    }
  }

  ARGAND_INLINE Pack<R> operator()(Pack<R> y, Pack<R> by_real, Pack<R> by_imaginary) const {
    y = xsimd::fma(by_real, direct, y);
    if constexpr (kIsComplex<T>) y = xsimd::fma(simd::swap_parts(by_imaginary), crossed, y);
    return y;
  }

  Pack<R> direct;
  Pack<R> crossed;
};

// One strip of `Packs` registers at the real offset `first`, summed over all the terms before y is touched.
template <int Packs, bool Squares, bool Ahead = false, class T, class Terms, class Lanes>
ARGAND_INLINE void add_strip(Index first, Lanes last, Index count, const Terms& terms, const Finish<T>& finish, T* y,
                             Real<T>* squares) {
  using R = Real<T>;
  const auto load = [&](const R* from, int p) {
    return p + 1 < Packs ? simd::load(from + first + p * kLanes<R>) : last.load(from + first + p * kLanes<R>);
  };
  const auto store = [&](R* to, int p, Pack<R> value) {
    p + 1 < Packs ? simd::store(to + first + p * kLanes<R>, value) : last.store(to + first + p * kLanes<R>, value);
  };
  std::array<Pack<R>, Packs> by_real;
  std::array<Pack<R>, Packs> by_imaginary;
  std::array<Pack<R>, Packs> squared;
  ARGAND_UNROLL
  for (int p = 0; p < Packs; ++p) by_real[p] = by_imaginary[p] = squared[p] = Pack<R>(0);
  for (Index k = 0; k < count; ++k) {
    const Term<T> term = terms(k);
    const Pack<R> real(std::real(*term.weight));
    const Pack<R> imaginary(static_cast<R>(std::imag(*term.weight)));
    ARGAND_UNROLL
    for (int p = 0; p < Packs; ++p) {
      if (Ahead && p * sizeof(Pack<R>) % 64 == 0)
        simd::prefetch(reinterpret_cast<const R*>(term.column) + first + p * kLanes<R> + kAhead<R>);
      const Pack<R> entries = load(reinterpret_cast<const R*>(term.column), p);
      by_real[p] = xsimd::fma(entries, real, by_real[p]);
      if constexpr (kIsComplex<T>) by_imaginary[p] = xsimd::fma(entries, imaginary, by_imaginary[p]);
      if constexpr (Squares) squared[p] = xsimd::fma(entries, entries, squared[p]);
    }
  }
  R* const out = reinterpret_cast<R*>(y);
  ARGAND_UNROLL
  for (int p = 0; p < Packs; ++p) {
    store(out, p, finish(load(out, p), by_real[p], by_imaginary[p]));
    if constexpr (Squares) store(squares, p, load(squares, p) + squared[p]);
  }
}

// y[from, rows) += the sum over k < count of terms(k). With Squares, the squares of the columns' parts are summed too.
template <bool Squares = false, bool Ahead = false, class T, class Terms>
ARGAND_INLINE void add(Index rows, Index count, const Terms& terms, const Finish<T>& finish, T* y,
                       Real<T>* squares = nullptr, Index from = 0) {
  using R = Real<T>;
  const Index reals = rows * kParts<T>;
  Index first = from * kParts<T>;
  for (; first + 4 * kLanes<R> <= reals; first += 4 * kLanes<R>) {
    add_strip<4, Squares, Ahead>(first, simd::Whole<R>{}, count, terms, finish, y, squares);
  }
  if (first == reals) return;
  const Index whole = (reals - first - 1) / kLanes<R>;
  const simd::Partial<R> last(reals - first - whole * kLanes<R>);
  switch (whole) {
    case 0:
      return add_strip<1, Squares>(first, last, count, terms, finish, y, squares);
    case 1:
      return add_strip<2, Squares>(first, last, count, terms, finish, y, squares);
    case 2:
      return add_strip<3, Squares>(first, last, count, terms, finish, y, squares);
    default:
      return add_strip<4, Squares>(first, last, count, terms, finish, y, squares);
  }
}

}  // namespace argand::strips
