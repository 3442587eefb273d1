#include "argand/kernels/undecimated.hpp"

#include <cmath>
#include <cstring>
#include <numbers>
#include <numeric>

#include "argand/kernels/clipping.hpp"
#include "argand/kernels/filter_bank.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {
namespace {

using simd::kLanes;
using simd::Pack;

constexpr Index kChunkBytes = 8192;    // a chunk's bands stay in the cache
constexpr Index kStagesUnchecked = 2;  // each doubles the work between two checkpoints
constexpr Index kUnrolledTaps = 4;     // the default filter's, whose weights stay in registers

// Tap t of entry i reads the entry i + t shift, counted round i's period. This calls run(i, count, places) on stretches
// of [first, end) in which no tap wraps: tap t of the stretch's first entry reads the entry places[t].
template <class Run>
ARGAND_INLINE void for_each_stretch(Index period, Index shift, Index taps, Index first, Index end, const Run& run) {
  std::array<Index, kMostTaps> places;
  shift = (shift % period + period) % period;
  for (Index start = first - first % period; first < end; start += period) {
    for (const Index stop = std::min(end, start + period); first < stop;) {
      Index count = stop - first;
      for (Index t = 0, place = first - start; t < taps; ++t, place += shift - (place + shift >= period ? period : 0)) {
        places[t] = start + place;
        count = std::min(count, period - place);
      }
      run(first, count, places);
      first += count;
    }
  }
}

// A short line with a short shift would break into stretches of less than a register. It is copied instead, with as
// much of itself again before or after it as the taps reach.
template <class R>
bool needs_halo(Index period, Index shift, Index taps, Index first, Index count) {
  return shift % kLanes<R> != 0 && (taps - 1) * std::abs(shift) <= period && first % period == 0 &&
         count % period == 0 && period * static_cast<Index>(sizeof(R)) <= kChunkBytes;
}

// Calls run(i, count, inputs), where inputs[k][t] is tap t of sources[k] for the stretch's first entry.
template <std::size_t Sources, class R, class Run>
ARGAND_INLINE void for_each_input(const std::array<const R*, Sources>& sources, Index period, Index shift, Index taps,
                                  Index first, Index count, const Run& run) {
  std::array<std::array<const R*, kMostTaps>, Sources> inputs;
  if (!needs_halo<R>(period, shift, taps, first, count)) {
    return for_each_stretch(period, shift, taps, first, first + count, [&](Index i, Index length, const auto& places) {
      for (std::size_t k = 0; k < Sources; ++k) {
        for (Index t = 0; t < taps; ++t) inputs[k][t] = sources[k] + places[t];
      }
      run(i, length, inputs);
    });
  }
  // All the lines are copied before any is read, since a load that straddles a recent store must wait for it.
  const Index reach = (taps - 1) * std::abs(shift);
  const Index lines = std::min(count / period, ceil_div(kChunkBytes / sizeof(R), period));
  const Matrix<R> halo(period + reach, Sources * lines);
  const Index head = shift < 0 ? reach : period;  // entries that come from the line's end
  for (const Index end = first + count; first < end; first += lines * period) {
    const Index held = std::min(lines, (end - first) / period);
    for (Index j = 0; j < held * static_cast<Index>(Sources); ++j) {
      const R* const line = sources[j % Sources] + first + j / Sources * period;
      std::memcpy(&halo(0, j), line + period - head, head * sizeof(R));
      std::memcpy(&halo(head, j), line, (period + reach - head) * sizeof(R));
    }
    for (Index j = 0; j < held; ++j) {
      for (std::size_t k = 0; k < Sources; ++k) {
        for (Index t = 0; t < taps; ++t) inputs[k][t] = &halo((shift < 0 ? reach : 0) + t * shift, j * Sources + k);
      }
      run(first + j * period, period, inputs);
    }
  }
}

// A filter's weights, in registers if `Taps` is not 0.
template <Index Taps, class R>
struct Weights {
  explicit Weights(const std::vector<R>& filter) : count(std::ssize(filter)), stored(filter.data()) {
    for (Index t = 0; t < Taps; ++t) held[t] = filter[t];
  }
  ARGAND_INLINE Index size() const { return Taps > 0 ? Taps : count; }
  ARGAND_INLINE Pack<R> operator[](Index t) const {
    if constexpr (Taps > 0) return held[t];
    return stored[t];
  }

  Index count;
  const R* stored;
  std::array<Pack<R>, Taps> held;
};

template <class R, class Work>
ARGAND_INLINE void with_weights(const std::vector<R>& low, const std::vector<R>& high, const Work& work) {
  if (std::ssize(low) == kUnrolledTaps) return work(Weights<kUnrolledTaps, R>(low), Weights<kUnrolledTaps, R>(high));
  work(Weights<0, R>(low), Weights<0, R>(high));
}

// What becomes of a band's entries. Each takes them a register at a time, at their place in the chunk.
template <class R>
struct Store {
  ARGAND_INLINE void take(Index i, auto lanes, Pack<R> value) { lanes.store(to + i, value); }
  double result() const { return 0; }
  R* to;
};

template <class T>
struct Sum {
  ARGAND_INLINE void take(Index /*i*/, auto /*lanes*/, Pack<Real<T>> value) {
    sum += xsimd::sqrt(simd::squared_moduli<T>(value));
  }
  double result() const { return xsimd::reduce_add(sum) / kParts<T>; }
  Pack<Real<T>> sum{Real<T>{0}};
};

template <class T>
struct Clip {
  ARGAND_INLINE void take(Index i, auto lanes, Pack<Real<T>> value) {
    const auto old = lanes.load(q + i);
    const auto moved = xsimd::fma(clipping.rho, value, old);
    lanes.store(q + i, clipping.relax(old, moved, clipping.factor(simd::squared_moduli<T>(moved))));
  }
  double result() const { return clipping.largest_norm(); }
  Real<T>* q;
  simd::Clipping<Real<T>> clipping;
};

}  // namespace

template <class T>
Undecimated<T>::Undecimated(const std::vector<Index>& shape, const std::vector<Index>& axes,
                            std::span<const double> scaling, Index levels, bool coarse)
    : reals_(std::reduce(shape.begin(), shape.end(), kParts<T>, std::multiplies{})), levels_(levels), coarse_(coarse) {
  const double chunks = std::ceil(static_cast<double>(reals_ * sizeof(R)) / kChunkBytes);
  require_memory(std::ldexp(static_cast<double>(levels * sizeof(double)) * chunks, static_cast<int>(axes.size())),
                 "Even the sums of these wavelets' bands", "Name fewer axes.");
  for (Index k = 0; k < std::ssize(axes); ++k) {
    const Index stride = std::reduce(shape.begin() + axes[k] + 1, shape.end(), kParts<T>, std::multiplies{});
    axes_.push_back({stride, stride * shape[axes[k]], Index{1} << (std::ssize(axes) - 1 - k)});
  }
  // The axis with the shortest lines goes second, where there are still few bands.
  const Index unit = axes_.size() > 1 ? axes_[1].period : kParts<T> * kLanes<R>;
  std::reverse(axes_.begin() + 1, axes_.end());
  chunk_ = round_up(kChunkBytes / sizeof(R),
                    axes_.size() == 1 && axes_[0].period * sizeof(R) <= kChunkBytes ? axes_[0].period : unit);
  for (Index t = 0; t < std::ssize(scaling); ++t) {
    low_.push_back(static_cast<R>(scaling[scaling.size() - 1 - t] / std::numbers::sqrt2));
    high_.push_back(static_cast<R>((t % 2 == 0 ? -1 : 1) * scaling[t] / std::numbers::sqrt2));
  }
}

template <class T>
double Undecimated<T>::weight(Index band) const {
  if (!coarse_ && band == bands() - 1) return 0;
  const Index level = std::min(band / details(), levels_ - 1) + 1;
  return std::exp2(-0.5 * static_cast<double>(level * std::ssize(axes_)));
}

// Filters the entries [first, first + count) of `from`. The sinks see their places counted from `first`.
template <class T>
template <class Sinks>
void Undecimated<T>::split(const Axis& axis, Index level, const R* from, Index first, Index count, Sinks& sinks) const {
  auto low_sink = sinks.first;
  auto high_sink = sinks.second;
  with_weights(low_, high_, [&](const auto low, const auto high) {
    for_each_input<1, R>({from}, axis.period, -(axis.stride << level), low.size(), first, count,
                         [&](Index at, Index length, const auto& inputs) {
                           auto own = std::pair(low_sink, high_sink);  // in registers, which no store can alias
                           simd::for_each_pack<R>(length, [&](Index i, auto lanes) {
                             Pack<R> smooth(0);
                             Pack<R> detail(0);
                             const Index taps = low.size();
                             ARGAND_UNROLL
                             for (Index t = 0; t < taps; ++t) {
                               const Pack<R> entry = lanes.load(inputs[0][t] + i);
                               smooth = xsimd::fma(low[t], entry, smooth);
                               detail = xsimd::fma(high[t], entry, detail);
                             }
                             own.first.take(at - first + i, lanes, smooth);
                             own.second.take(at - first + i, lanes, detail);
                           });
                           std::tie(low_sink, high_sink) = own;
                         });
  });
  sinks = {low_sink, high_sink};
}

// The adjoint of split(). `to` holds the entries from `first` on.
template <class T>
void Undecimated<T>::merge(const Axis& axis, Index level, const R* smooth, const R* detail, Index first, Index count,
                           R* to, bool add) const {
  with_weights(low_, high_, [&](const auto low, const auto high) {
    for_each_input<2, R>({smooth, detail}, axis.period, axis.stride << level, low.size(), first, count,
                         [&](Index at, Index length, const auto& inputs) {
                           R* const out = to + at - first;
                           simd::for_each_pack<R>(length, [&](Index i, auto lanes) {
                             Pack<R> sum = add ? lanes.load(out + i) : Pack<R>(0);
                             Pack<R> other(0);
                             const Index taps = low.size();
                             ARGAND_UNROLL
                             for (Index t = 0; t < taps; ++t) {
                               sum = xsimd::fma(low[t], lanes.load(inputs[0][t] + i), sum);
                               other = xsimd::fma(high[t], lanes.load(inputs[1][t] + i), other);
                             }
                             lanes.store(out + i, sum + other);
                           });
                         });
  });
}

// leaf(band, first) makes the sink for a band's entries from `first` on. Returns the sinks' results, by band and chunk.
template <class T>
template <class Leaf>
List<double> Undecimated<T>::for_each_band(In<T> x, const Leaf& leaf) const {
  const Index chunks = ceil_div(reals_, chunk_);
  const Index stages = std::ssize(axes_) - 1;
  List<double> results(bands() * chunks);
  const std::array<Matrix<R>, 2> coarse{Matrix<R>(levels_ > 1 ? reals_ : 0), Matrix<R>(levels_ > 2 ? reals_ : 0)};
  for (Index level = 0; level < levels_; ++level) {
    checkpoint();
    const R* const image = level == 0 ? x.reals() : coarse[(level - 1) % 2].data();
    parallel_ranges(chunks, ceil_div(kGrain, chunk_), 1, [&](Index first_chunk, Index count_of_chunks) {
      const auto held = Matrix<R>::padded(chunk_, 2 * stages);
      for (Index chunk = first_chunk; chunk < first_chunk + count_of_chunks; ++chunk) {
        const Index first = chunk * chunk_;
        const Index count = std::min(chunk_, reals_ - first);
        const auto finish = [&](const R* from, Index at, Index band, auto low_sink) {
          const Index high = band_of(level, band + axes_.back().bit);
          auto sinks = std::pair(low_sink, leaf(high, first));
          split(axes_.back(), level, from, at, count, sinks);
          if (band_of(level, band) >= 0) results[band_of(level, band) * chunks + chunk] = sinks.first.result();
          results[high * chunks + chunk] = sinks.second.result();
        };
        // Depth first, so that only two bands of each stage are held.
        const auto descend = [&](const auto& self, Index stage, const R* from, Index band) -> void {
          const Index at = stage == 0 ? first : 0;
          if (stages - stage >= kStagesUnchecked) checkpoint();
          if (stage == stages && band_of(level, band) < 0)
            return finish(from, at, band, Store<R>{&coarse[level % 2][first]});
          if (stage == stages) return finish(from, at, band, leaf(band_of(level, band), first));
          auto sinks = std::pair(Store<R>{&held(0, 2 * stage)}, Store<R>{&held(0, 2 * stage + 1)});
          split(axes_[stage], level, from, at, count, sinks);
          self(self, stage + 1, sinks.first.to, band);
          self(self, stage + 1, sinks.second.to, band + axes_[stage].bit);
        };
        descend(descend, 0, image, 0);
      }
    });
  }
  return results;
}

template <class T>
void Undecimated<T>::analyse(In<T> x, Out<T> q) const {
  for_each_band(x, [&](Index band, Index first) { return Store<R>{q.reals() + band * reals_ + first}; });
}

template <class T>
double Undecimated<T>::value(In<T> x) const {
  const List<double> sums = for_each_band(x, [](Index /*band*/, Index /*first*/) { return Sum<T>{}; });
  const Index chunks = std::ssize(sums) / bands();
  double total = 0;
  for (Index band = 0; band < bands(); ++band)
    total += weight(band) * std::reduce(&sums[band * chunks], &sums[band * chunks] + chunks);
  return total;
}

template <class T>
double Undecimated<T>::ascend(In<T> x, const Ascent& ascent, Out<T> q) const {
  List<double> weights(bands());
  for (Index band = 0; band < bands(); ++band) weights[band] = weight(band);
  const List<double> largest = for_each_band(
      x, [&](Index band, Index first) { return Clip<T>{q.reals() + band * reals_ + first, {ascent, weights[band]}}; });
  const Index chunks = std::ssize(largest) / bands();
  double most = 0;
  for (Index k = 0; k < std::ssize(largest); ++k) {
    if (weights[k / chunks] > 0) most = std::max(most, largest[k] / weights[k / chunks]);
  }
  return most;
}

template <class T>
void Undecimated<T>::adjoint(In<T> q, Out<T> x, bool add) const {
  const Index stages = std::ssize(axes_) - 1;
  const std::array<Matrix<R>, 3> images{Matrix<R>(reals_), Matrix<R>(reals_),
                                        Matrix<R>(add && stages > 0 && levels_ > 1 ? reals_ : 0)};
  const auto for_each_chunk = [&](const auto& work) {
    checkpoint();
    parallel_ranges(reals_, std::max(kGrain, chunk_), chunk_, [&](Index start, Index length) {
      const auto held = Matrix<R>::padded(chunk_, 2 * stages);
      for (Index first = start; first < start + length; first += chunk_)
        work(first, std::min(chunk_, reals_ - first), held);
    });
  };
  const R* coarse = nullptr;
  for (Index level = levels_ - 1; level >= 0; --level) {
    const auto source = [&](Index band) {
      return band_of(level, band) < 0 ? coarse : q.reals() + band_of(level, band) * reals_;
    };
    // The two bands of the first axis are needed whole, since its taps cross the chunks.
    if (stages > 0) {
      for_each_chunk([&](Index first, Index count, Out<R> held) {
        const auto gather = [&](const auto& self, Index stage, Index band, R* to) -> const R* {
          if (stage > stages) return source(band) + first;
          if (stages - stage >= kStagesUnchecked) checkpoint();
          const R* const smooth = self(self, stage + 1, band, &held(0, 2 * stage - 2));
          const R* const detail = self(self, stage + 1, band + axes_[stage].bit, &held(0, 2 * stage - 1));
          merge(axes_[stage], level, smooth, detail, 0, count, to, false);
          return to;
        };
        for (const Index high : {0, 1}) gather(gather, 1, high * axes_[0].bit, &images[high][first]);
      });
    }
    const R* const smooth = stages > 0 ? images[0].data() : source(0);
    const R* const detail = stages > 0 ? images[1].data() : source(1);
    R* const to = level == 0 || (stages > 0 && !add) ? x.reals() : images[stages > 0 ? 2 : level % 2].data();
    for_each_chunk([&](Index first, Index count, Out<R> /*held*/) {
      merge(axes_[0], level, smooth, detail, first, count, to + first, add && level == 0);
    });
    coarse = to;
  }
}

ARGAND_FOR_EACH_SCALAR(ARGAND_CLASS, Undecimated)

}  // namespace argand
