// Finding the few large entries of a long vector.
#pragma once

#include <bit>

#include "argand/kernels/simd.hpp"
#include "argand/runtime/matrix.hpp"

namespace argand {

// A bit for each entry above `cut`, of the pack of `values` that begins at `first`.
template <class R>
ARGAND_INLINE std::uint64_t bits_above(In<R> values, Index first, R cut) {
  const Index left = values.size() - first;
  if (left >= simd::kLanes<R>) return (simd::load(values.data() + first) > simd::Pack<R>(cut)).mask();
  return (simd::Partial<R>(left).load(values.data() + first) > simd::Pack<R>(cut)).mask() &
         ((std::uint64_t{1} << left) - 1);
}

template <class R>
Index count_above(In<R> values, R cut) {
  Index count = 0;
  for (Index first = 0; first < values.size(); first += simd::kLanes<R>)
    count += std::popcount(bits_above(values, first, cut));
  return count;
}

// The largest entry, or 0 if that is larger.
template <class R>
R largest_of(In<R> values) {
  simd::Pack<R> largest(0);
  simd::for_each_pack<R>(values.size(),
                         [&](Index i, auto lanes) { largest = xsimd::max(largest, lanes.load(values.data() + i)); });
  return xsimd::reduce_max(largest);
}

// Calls visit(i) for each entry above `cut`, in order, for as long as it returns true.
template <class R, class Visit>
void for_each_above(In<R> values, R cut, const Visit& visit) {
  constexpr Index kWord = 64;  // entries tested before any branch on them, which is seldom predicted
  for (Index first = 0; first < values.size(); first += kWord) {
    std::uint64_t bits = 0;
    for (Index k = 0; k < kWord && first + k < values.size(); k += simd::kLanes<R>)
      bits |= bits_above(values, first + k, cut) << k;
    for (; bits != 0; bits &= bits - 1) {
      if (!visit(first + std::countr_zero(bits))) return;
    }
  }
}

}  // namespace argand
