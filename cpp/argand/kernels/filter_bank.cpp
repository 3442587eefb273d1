#include "argand/kernels/filter_bank.hpp"

#include <cstring>

#include "argand/kernels/complex_packs.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {
namespace {

using simd::kLanes;
using simd::Pack;

constexpr Index kPiece = 256;  // pairs of a line that are made at a time

Index wrap(Index i, Index n) {
  while (i < 0) i += n;
  while (i >= n) i -= n;
  return i;
}

// GCC would otherwise load a value once for each use, and most of these loads straddle cache lines.
template <class R>
ARGAND_INLINE Pack<R> in_register(Pack<R> value) {
#if defined(__GNUC__) && defined(__AVX2__)
  asm("" : "+v"(value.data));
#endif
  return value;
}

// Room for a piece and its overlap. It is raw reals, since complex numbers would be set to 0 first.
template <class T>
struct Piece {
  T* data() { return reinterpret_cast<T*>(reals.data()); }
  alignas(64) std::array<Real<T>, (kPiece + kMostTaps) * kParts<T>> reals;
};

// Calls run(at, done, length) on the stretches that make up `count` entries from `start` on, in a circle of n.
template <class Run>
void around(Index start, Index count, Index n, const Run& run) {
  for (Index done = 0, at = wrap(start, n); done < count; done += n - at, at = 0) {
    run(at, done, std::min(count - done, n - at));
  }
}

template <class T>
void unzip(const T* from, Index pairs, T* even, T* odd) {
  using R = Real<T>;
  constexpr Index kStep = kLanes<R> / kParts<T>;
  Index k = 0;
  for (; k + kStep <= pairs; k += kStep) {
    const Pack<R> a = simd::load(from + 2 * k);
    const Pack<R> b = simd::load(from + 2 * k + kStep);
    simd::store(even + k, simd::shuffle<simd::Unzip<kParts<T>, 0>>(a, b));
    simd::store(odd + k, simd::shuffle<simd::Unzip<kParts<T>, 1>>(a, b));
  }
  for (; k < pairs; ++k) std::tie(even[k], odd[k]) = std::tie(from[2 * k], from[2 * k + 1]);
}

template <class T>
void zip(const T* even, const T* odd, Index pairs, T* to) {
  using R = Real<T>;
  constexpr Index kStep = kLanes<R> / kParts<T>;
  Index k = 0;
  for (; k + kStep <= pairs; k += kStep) {
    const Pack<R> a = simd::load(even + k);
    const Pack<R> b = simd::load(odd + k);
    simd::store(to + 2 * k, simd::shuffle<simd::Zip<kParts<T>, 0>>(a, b));
    simd::store(to + 2 * k + kStep, simd::shuffle<simd::Zip<kParts<T>, 1>>(a, b));
  }
  for (; k < pairs; ++k) std::tie(to[2 * k], to[2 * k + 1]) = std::tie(even[k], odd[k]);
}

// Calls work(first, count) on pieces that cover a line's pairs.
template <class Work>
void in_pieces(Index half, const Work& work) {
  parallel_ranges(half, kGrain / 2, kPiece, [&](Index first, Index count) {
    for (Index k = first; k < first + count; k += kPiece) work(k, std::min(kPiece, first + count - k));
  });
}

}  // namespace

template <class T>
FilterBank<T>::FilterBank(std::span<const double> scaling, bool synthesis)
    : synthesis_(synthesis), lead_(std::ssize(scaling) / 2 - 1), shift_(lead_ % 2), weights_(scaling.size()) {
  const Index count = taps();
  const auto low = [&](Index t) { return static_cast<R>(scaling[t]); };
  const auto high = [&](Index t) { return t % 2 == 0 ? low(count - 1 - t) : -low(count - 1 - t); };
  for (Index t = 0; t < count; ++t) {
    const Index tap = count - 2 - t / 2 * 2;  // synthesis takes low and high coefficients in turn, the earliest first
    weights_[t] = !synthesis   ? std::array{low(t), high(t)}
                  : t % 2 == 0 ? std::array{low(tap), low(tap + 1)}
                               : std::array{high(tap), high(tap + 1)};
  }
}

template <class T>
void FilterBank<T>::find_inputs(Index k, Index half, Index* where) const {
  for (Index t = 0; t < taps(); ++t) {
    where[t] = synthesis_ ? wrap(k - lead_ / 2 + t / 2, half) + t % 2 * half : wrap(2 * k - lead_ + t, 2 * half);
  }
}

template <class T>
std::array<Index, 2> FilterBank<T>::outputs(Index k, Index half) const {
  return synthesis_ ? std::array{2 * k + shift_, wrap(2 * k + shift_ + 1, 2 * half)} : std::array{k, k + half};
}

template <class T>
void FilterBank<T>::mix(const Inputs& inputs, Index count, T* first, T* second) const {
  const std::span weights(weights_);
  const auto strip = [&inputs, weights, first, second]<int Packs>(std::integral_constant<int, Packs> /*packs*/, Index i,
                                                                  auto lanes) {
    std::array<Pack<R>, Packs> firsts;
    std::array<Pack<R>, Packs> seconds;
    ARGAND_UNROLL
    for (int p = 0; p < Packs; ++p) firsts[p] = seconds[p] = Pack<R>(0);
    for (std::size_t t = 0; t < weights.size(); ++t) {
      ARGAND_UNROLL
      for (int p = 0; p < Packs; ++p) {
        const Pack<R> value = in_register(lanes.load(reinterpret_cast<const R*>(inputs[t]) + i + p * kLanes<R>));
        firsts[p] = xsimd::fma(value, Pack<R>(weights[t][0]), firsts[p]);
        seconds[p] = xsimd::fma(value, Pack<R>(weights[t][1]), seconds[p]);
      }
    }
    ARGAND_UNROLL
    for (int p = 0; p < Packs; ++p) {
      lanes.store(reinterpret_cast<R*>(first) + i + p * kLanes<R>, firsts[p]);
      lanes.store(reinterpret_cast<R*>(second) + i + p * kLanes<R>, seconds[p]);
    }
  };
  const Index reals = count * kParts<T>;
  Index i = 0;
  for (; i + 4 * kLanes<R> <= reals; i += 4 * kLanes<R>) strip(std::integral_constant<int, 4>{}, i, simd::Whole<R>{});
  simd::for_each_pack<R>(reals - i,
                         [&](Index k, auto lanes) { strip(std::integral_constant<int, 1>{}, i + k, lanes); });
}

template <class T>
void FilterBank<T>::analyse(const T* samples, Index half, T* low, T* high) const {
  in_pieces(half, [&](Index first, Index count) {
    std::array<Piece<T>, 2> phases;  // the even samples and the odd ones
    around(first - (lead_ + shift_) / 2, count + lead_ + shift_, half, [&](Index at, Index done, Index length) {
      unzip(samples + 2 * at, length, phases[0].data() + done, phases[1].data() + done);
    });
    Inputs inputs;
    for (Index t = 0; t < taps(); ++t) inputs[t] = phases[(t + shift_) & 1].data() + ((t + shift_) >> 1);
    mix(inputs, count, low + first, high + first);
  });
}

template <class T>
void FilterBank<T>::synthesise(const T* low, const T* high, Index half, T* samples) const {
  in_pieces(half, [&](Index first, Index count) {
    std::array<Piece<T>, 2> bands;
    std::array<Piece<T>, 2> phases;
    around(first - lead_ / 2 - shift_, count + lead_ + shift_, half, [&](Index at, Index done, Index length) {
      std::memcpy(bands[0].data() + done, low + at, length * sizeof(T));
      std::memcpy(bands[1].data() + done, high + at, length * sizeof(T));
    });
    const auto make_pairs = [&](Index from, Index pairs, T* firsts, T* seconds) {
      Inputs inputs;
      for (Index t = 0; t < taps(); ++t) inputs[t] = bands[t & 1].data() + from + shift_ + (t >> 1);
      mix(inputs, pairs, firsts, seconds);
    };
    // With a shift, the piece begins with the second sample of the pair before, which keeps its stores aligned.
    T* const firsts = phases[0].data();
    constexpr Index kLine = 64 / sizeof(T);
    T* const seconds = phases[1].data() + kLine;
    if (shift_ == 1) make_pairs(-1, 1, firsts, seconds - 1);
    make_pairs(0, count, firsts, seconds);
    zip(shift_ == 1 ? seconds - 1 : firsts, shift_ == 1 ? firsts : seconds, count, samples + 2 * first);
  });
}

ARGAND_FOR_EACH_SCALAR(ARGAND_CLASS, FilterBank)

}  // namespace argand
