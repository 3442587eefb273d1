// Short DFTs in registers. `turn` holds the direction: swap_parts(z) * turn is -i z forwards and i z backwards.
#pragma once

#include "argand/kernels/complex_packs.hpp"

namespace argand::fft {

using simd::Pack;

// z times the sixteenth root of unity to the power k, 0 <= k < 12. It folds to a few instructions once k is known.
template <class R>
ARGAND_INLINE Pack<R> rotate(Pack<R> z, int k, Pack<R> turn) {
  constexpr double kLarge = 0.92387953251128675613;
  constexpr double kMiddle = 0.70710678118654752440;
  constexpr double kSmall = 0.38268343236508977173;
  constexpr std::array<double, 16> kSine{0, kSmall,  kMiddle,  kLarge,  1,  kLarge,  kMiddle,  kSmall,
                                         0, -kSmall, -kMiddle, -kLarge, -1, -kLarge, -kMiddle, -kSmall};
  if (k == 0) return z;
  if (k == 4) return simd::swap_parts(z) * turn;
  return xsimd::fma(simd::swap_parts(z), turn * static_cast<R>(kSine[k]), z * static_cast<R>(kSine[k + 4]));
}

// In place, for N = 1, 2, 4, 8 or 16.
template <int N, class R>
ARGAND_INLINE void even_butterfly(Pack<R>* z, Pack<R> turn) {
  if constexpr (N == 2) {
    const Pack<R> difference = z[0] - z[1];
    z[0] += z[1];
    z[1] = difference;
  } else if constexpr (N == 4) {
    const Pack<R> even_sum = z[0] + z[2];
    const Pack<R> even_difference = z[0] - z[2];
    const Pack<R> odd_sum = z[1] + z[3];
    const Pack<R> odd_difference = simd::swap_parts(z[1] - z[3]);
    z[0] = even_sum + odd_sum;
    z[1] = xsimd::fma(odd_difference, turn, even_difference);
    z[2] = even_sum - odd_sum;
    z[3] = xsimd::fnma(odd_difference, turn, even_difference);
  } else if constexpr (N > 4) {
    constexpr int kRest = N / 4;
    std::array<std::array<Pack<R>, kRest>, 4> rows;
    ARGAND_UNROLL
    for (int j = 0; j < kRest; ++j) {
      std::array<Pack<R>, 4> column{z[j], z[j + kRest], z[j + 2 * kRest], z[j + 3 * kRest]};
      even_butterfly<4>(column.data(), turn);
      ARGAND_UNROLL
      for (int k = 0; k < 4; ++k) rows[k][j] = rotate(column[k], j * k * 16 / N, turn);
    }
    ARGAND_UNROLL
    for (int k = 0; k < 4; ++k) {
      even_butterfly<kRest>(rows[k].data(), turn);
      ARGAND_UNROLL
      for (int j = 0; j < kRest; ++j) z[k + 4 * j] = rows[k][j];
    }
  }
}

// For odd n, with roots[k] = exp(-2 pi i k / n). It overwrites z, and calls emit(k, value) for each output.
template <class R, class Emit>
ARGAND_INLINE void odd_butterfly(int n, Pack<R>* z, const std::complex<R>* roots, Pack<R> turn, const Emit& emit) {
  Pack<R> total = z[0];
  for (int j = 1; 2 * j < n; ++j) {
    const Pack<R> difference = simd::swap_parts(z[n - j] - z[j]);
    z[j] += z[n - j];
    z[n - j] = difference;
    total += z[j];
  }
  emit(0, total);
  for (int k = 1; 2 * k < n; ++k) {
    Pack<R> cosines = xsimd::fma(z[1], Pack<R>(roots[k].real()), z[0]);
    Pack<R> sines = z[n - 1] * roots[k].imag();
    for (int j = 2, power = k; 2 * j < n; ++j) {
      power += power + k < n ? k : k - n;
      cosines = xsimd::fma(z[j], Pack<R>(roots[power].real()), cosines);
      sines = xsimd::fma(z[n - j], Pack<R>(roots[power].imag()), sines);
    }
    emit(k, xsimd::fma(sines, turn, cosines));
    emit(n - k, xsimd::fnma(sines, turn, cosines));
  }
}

}  // namespace argand::fft
