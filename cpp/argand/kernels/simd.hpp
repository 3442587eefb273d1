// What the kernels need of SIMD registers beyond xsimd. Complex numbers stay interleaved, as NumPy holds them.
// Only the `vector_sources` of CMakeLists.txt can include this.
#pragma once

#include <array>
#include <xsimd/xsimd.hpp>

#include "argand/runtime/types.hpp"

#ifdef _MSC_VER
#define ARGAND_INLINE __forceinline
#define ARGAND_UNROLL
#else
#define ARGAND_INLINE inline __attribute__((always_inline))
#define ARGAND_UNROLL _Pragma("GCC unroll 16")
#endif

namespace argand::simd {

template <class R>
using Pack = xsimd::batch<R>;

template <class R>
inline constexpr Index kLanes = Pack<R>::size;

#if defined(__AVX512F__) || defined(__aarch64__) || defined(_M_ARM64)
inline constexpr int kRegisters = 32;
#else
inline constexpr int kRegisters = 16;
#endif

template <class R>
ARGAND_INLINE Pack<R> load(const R* from) {
  return Pack<R>::load_unaligned(from);
}

template <class R>
ARGAND_INLINE void store(R* to, Pack<R> value) {
  value.store_unaligned(to);
}

ARGAND_INLINE void prefetch([[maybe_unused]] const void* address) {
#ifdef __GNUC__
  __builtin_prefetch(address);
#endif
}

// Loads and stores the first `count` lanes only, 0 <= count <= kLanes. The others load as 0.
template <class R>
class Partial {
 public:
#if defined(__AVX512F__)
  explicit Partial(Index count) : mask_(static_cast<__mmask16>((1U << count) - 1)) {}
  ARGAND_INLINE Pack<R> load(const R* from) const {
    if constexpr (sizeof(R) == 8) {
      return _mm512_maskz_loadu_pd(static_cast<__mmask8>(mask_), from);
    } else {
      return _mm512_maskz_loadu_ps(mask_, from);
    }
  }
  ARGAND_INLINE void store(R* to, Pack<R> value) const {
    if constexpr (sizeof(R) == 8) {
      _mm512_mask_storeu_pd(to, static_cast<__mmask8>(mask_), value);
    } else {
      _mm512_mask_storeu_ps(to, mask_, value);
    }
  }

 private:
  __mmask16 mask_;
#elif defined(__AVX2__)
  explicit Partial(Index count)
      : mask_(_mm256_cmpgt_epi32(_mm256_set1_epi32(static_cast<int>(count * sizeof(R) / 4)),
                                 _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7))) {}
  ARGAND_INLINE Pack<R> load(const R* from) const {
    return xsimd::bitwise_cast<R>(Pack<float>(_mm256_maskload_ps(reinterpret_cast<const float*>(from), mask_)));
  }
  ARGAND_INLINE void store(R* to, Pack<R> value) const {
    _mm256_maskstore_ps(reinterpret_cast<float*>(to), mask_, xsimd::bitwise_cast<float>(value));
  }

 private:
  __m256i mask_;
#else
  explicit Partial(Index count) : count_(count) {}
  ARGAND_INLINE Pack<R> load(const R* from) const {
    if (count_ == kLanes<R>) return simd::load(from);
    std::array<R, kLanes<R> > lanes{};
    for (Index k = 0; k < kLanes<R>; ++k) lanes[k] = k < count_ ? from[k] : R{0};
    return simd::load(lanes.data());
  }
  ARGAND_INLINE void store(R* to, Pack<R> value) const {
    std::array<R, kLanes<R> > lanes{};
    simd::store(lanes.data(), value);
    for (Index k = 0; k < kLanes<R>; ++k) {
      if (k < count_) to[k] = lanes[k];
    }
  }

 private:
  Index count_;
#endif
};

// The same interface for all the lanes.
template <class R>
struct Whole {
  ARGAND_INLINE Pack<R> load(const R* from) const { return simd::load(from); }
  ARGAND_INLINE void store(R* to, Pack<R> value) const { simd::store(to, value); }
};

// Calls step(offset, lanes) for each pack of `count` reals, where `lanes` is Whole or Partial.
template <class R, class Step>
ARGAND_INLINE void for_each_pack(Index count, const Step& step) {
  Index i = 0;
  for (; i + kLanes<R> <= count; i += kLanes<R>) step(i, Whole<R>{});
  if (i < count) step(i, Partial<R>(count - i));
}

// Exchanges each real part with its imaginary part.
template <class R>
ARGAND_INLINE Pack<R> swap_parts(Pack<R> value) {
#if defined(__AVX512F__)
  if constexpr (sizeof(R) == 8) {
    return _mm512_permute_pd(value, 0x55);
  } else {
    return _mm512_permute_ps(value, 0xB1);
  }
#elif defined(__AVX__)
  if constexpr (sizeof(R) == 8) {
    return _mm256_permute_pd(value, 0x5);
  } else {
    return _mm256_permute_ps(value, 0xB1);
  }
#else
  if constexpr (sizeof(R) == 8) {
    return xsimd::swizzle(value, xsimd::batch_constant<std::uint64_t, xsimd::default_arch, 1, 0>{});
  } else {
    return xsimd::swizzle(value, xsimd::batch_constant<std::uint32_t, xsimd::default_arch, 1, 0, 3, 2>{});
  }
#endif
}

// `real` in the lanes of real parts, `imaginary` in the others.
template <class R>
ARGAND_INLINE Pack<R> alternate(R real, R imaginary) {
  return xsimd::zip_lo(Pack<R>(real), Pack<R>(imaginary));
}

// 1 / sqrt(value) to an ulp or two, for positive normal values.
template <class R>
ARGAND_INLINE Pack<R> inverse_sqrt(Pack<R> value) {
#if defined(__AVX512F__)
  Pack<R> root;
  if constexpr (sizeof(R) == 8) {
    root = _mm512_rsqrt14_pd(value);
  } else {
    root = _mm512_rsqrt14_ps(value);
  }
  for (std::size_t bytes = 0; bytes < sizeof(R); bytes += 4) {  // each Newton step doubles the 14 good bits
    root = xsimd::fma(root * R{0.5}, xsimd::fnma(value * root, root, Pack<R>(1)), root);
  }
  return root;
#else
  return Pack<R>(1) / xsimd::sqrt(value);
#endif
}

}  // namespace argand::simd
