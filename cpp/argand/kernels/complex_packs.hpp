// Arithmetic and shuffles on registers of interleaved complex numbers.
#pragma once

#include <cstdint>

#include "argand/kernels/simd.hpp"

namespace argand::simd {

// Complex numbers in one register.
template <class R>
inline constexpr Index kComplexLanes = kLanes<R> / 2;

template <class R>
ARGAND_INLINE Pack<R> load(const std::complex<R>* from) {
  return load(reinterpret_cast<const R*>(from));
}

template <class R>
ARGAND_INLINE void store(std::complex<R>* to, Pack<R> value) {
  store(reinterpret_cast<R*>(to), value);
}

// Lane i of the result is lane Pattern::get(i, lanes) of a and b laid end to end.
template <class Pattern, class R>
ARGAND_INLINE Pack<R> shuffle(Pack<R> a, Pack<R> b) {
  using Lane = std::conditional_t<sizeof(R) == 8, std::uint64_t, std::uint32_t>;
  return xsimd::shuffle(a, b, xsimd::make_batch_constant<Lane, Pattern, xsimd::default_arch>());
}

// The real (0) or imaginary (1) part of each number, in both of its lanes.
template <unsigned Part>
struct Spread {
  static constexpr unsigned get(unsigned i, unsigned /*lanes*/) { return i / 2 * 2 + Part; }
};

// The first (0) or second (1) half of a0 b0 a1 b1 ..., for numbers of `Parts` lanes.
template <unsigned Parts, unsigned Half>
struct Zip {
  static constexpr unsigned get(unsigned i, unsigned lanes) {
    return (i / Parts % 2 + Half * (lanes == Parts)) * lanes + Half * (lanes / Parts / 2) * Parts +
           i / Parts / 2 * Parts + i % Parts;
  }
};

// The even (0) or odd (1) numbers of a and then of b.
template <unsigned Parts, unsigned Parity>
struct Unzip {
  static constexpr unsigned get(unsigned i, unsigned /*lanes*/) { return (i / Parts * 2 + Parity) * Parts + i % Parts; }
};

// z (real + i imaginary), where each of the two fills both lanes of its number.
template <class R>
ARGAND_INLINE Pack<R> times(Pack<R> z, Pack<R> real, Pack<R> imaginary) {
#if defined(__AVX2__)
  return xsimd::fmas(z, real, swap_parts(z) * imaginary);
#else
  return xsimd::fma(z, real, swap_parts(z) * (imaginary * alternate<R>(-1, 1)));
#endif
}

template <class R>
ARGAND_INLINE Pack<R> times(Pack<R> z, const std::complex<R>& w) {
  const R* parts = reinterpret_cast<const R*>(&w);
  return times(z, Pack<R>(parts[0]), Pack<R>(parts[1]));
}

// z w where `sign` is 1, and z conj(w) where it is -1.
template <class R>
ARGAND_INLINE Pack<R> times_signed(Pack<R> z, Pack<R> w, Pack<R> sign) {
  return times(z, shuffle<Spread<0>>(w, w), shuffle<Spread<1>>(w, w) * sign);
}

// A square of complex numbers, one row in each register.
template <class R>
using Square = std::array<Pack<R>, kComplexLanes<R>>;

template <class R>
ARGAND_INLINE void transpose(Square<R>& rows) {
  constexpr Index kHalf = kComplexLanes<R> / 2;
  ARGAND_UNROLL
  for (Index done = 1; done < kComplexLanes<R>; done *= 2) {
    const Square<R> old = rows;
    ARGAND_UNROLL
    for (Index i = 0; i < kHalf; ++i) {
      rows[2 * i] = shuffle<Zip<2, 0>>(old[i], old[i + kHalf]);
      rows[2 * i + 1] = shuffle<Zip<2, 1>>(old[i], old[i + kHalf]);
    }
  }
}

}  // namespace argand::simd
