// An Ascent in registers.
#pragma once

#include "argand/kernels/ascent.hpp"
#include "argand/kernels/simd.hpp"

namespace argand::simd {

// In both lanes of a complex number.
template <class T>
ARGAND_INLINE Pack<Real<T>> squared_moduli(Pack<Real<T>> value) {
  const auto squares = value * value;
  return kIsComplex<T> ? squares + swap_parts(squares) : squares;
}

template <class R>
struct Clipping {
  Clipping(const Ascent& ascent, double weight)
      : rho(static_cast<R>(ascent.rho)),
        limit(static_cast<R>(ascent.limit * weight)),
        relaxation(static_cast<R>(ascent.relaxation)) {}

  // What brings a block of this squared norm back to the limit. It is good to a few ulps, so a certificate measures
  // the result.
  ARGAND_INLINE Pack<R> factor(Pack<R> squared) {
    largest = xsimd::max(largest, squared);
    squared = xsimd::max(squared, Pack<R>(std::numeric_limits<R>::min()));
    if constexpr (sizeof(R) == 4 && kLanes<R> >= 8) {
      const Pack<R> root = xsimd::rsqrt(squared);
      return xsimd::min(Pack<R>(1), limit * root * xsimd::fnma(squared * root, root * R{0.5}, Pack<R>(1.5)));
    } else {
      return xsimd::min(Pack<R>(1), limit * inverse_sqrt(squared));
    }
  }

  ARGAND_INLINE Pack<R> relax(Pack<R> q, Pack<R> moved, Pack<R> factor) const {
    return xsimd::fma(relaxation, xsimd::fms(moved, factor, q), q);
  }

  double largest_norm() const { return std::sqrt(xsimd::reduce_max(largest)); }

  Pack<R> rho;
  Pack<R> limit;
  Pack<R> relaxation;
  Pack<R> largest{R{0}};  // of the squared norms before the clip
};

}  // namespace argand::simd
