#include "argand/kernels/undecimated.hpp"

#include <cmath>
#include <cstring>
#include <functional>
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

// The two filters along one axis. Real and complex data share all the code that takes them.
template <class R>
struct Filters {
  const std::vector<R>& low;
  const std::vector<R>& high;
  Index period;
  Index shift;  // from one tap to the next
};

// Tap t of entry i reads the entry i + t shift, counted round i's period. This divides [first, first + count) into
// stretches in which no tap wraps. `Taps` is their number, or 0 if only `taps` tells it.
template <std::size_t Sources, Index Taps, class R>
class Stretches {
 public:
  Stretches(const std::array<const R*, Sources>& sources, Index period, Index shift, Index taps, Index first,
            Index count)
      : at(first), sources_(sources), period_(period), shift_(shift), taps_(taps), end_(first + count) {
    // A short line with a short shift would break into stretches of less than a register. It is copied instead, with
    // as much of itself again before or after it as the taps reach.
    if (shift % kLanes<R> != 0 && reach() <= period && first % period == 0 && count % period == 0 &&
        period * static_cast<Index>(sizeof(R)) <= kChunkBytes) {
      halo_ =
          Matrix<R>(period + reach(), Sources * std::min(count / period, ceil_div(kChunkBytes / sizeof(R), period)));
      column_ = halo_.cols();
    } else {
      shift_ = (shift % period + period) % period;
      start_ = first - first % period;
    }
  }

  ARGAND_INLINE bool next() {
    at += length;
    if (at >= end_) return false;
    halo_.empty() ? read_in_place() : read_halo();
    return true;
  }

  Index at;
  Index length = 0;
  std::array<std::array<const R*, kMostTaps>, Sources> inputs;  // [k][t] is tap t of sources[k] for the entry `at`

 private:
  Index taps() const { return Taps > 0 ? Taps : taps_; }
  Index reach() const { return (taps() - 1) * std::abs(shift_); }

  ARGAND_INLINE void read_in_place() {
    if (at == start_ + period_) start_ = at;
    length = end_ - at;
    for (Index t = 0, place = at - start_; t < taps();
         ++t, place += shift_ - (place + shift_ >= period_ ? period_ : 0)) {
      for (std::size_t k = 0; k < Sources; ++k) inputs[k][t] = sources_[k] + start_ + place;
      length = std::min(length, period_ - place);
    }
  }

  ARGAND_INLINE void read_halo() {
    if (column_ == halo_.cols()) fill_halo();
    length = period_;
    for (std::size_t k = 0; k < Sources; ++k) {
      const R* const line = &halo_(shift_ < 0 ? reach() : 0, column_++);
      for (Index t = 0; t < taps(); ++t) inputs[k][t] = line + t * shift_;
    }
  }

  // All the lines are copied before any is read, since a load that straddles a recent store must wait for it.
  void fill_halo() {
    const Index head = shift_ < 0 ? reach() : period_;  // entries that come from the line's end
    const Index columns = std::min<Index>(halo_.cols(), (end_ - at) / period_ * Sources);
    for (Index j = 0; j < columns; ++j) {
      const R* const line = sources_[j % Sources] + at + j / Sources * period_;
      std::memcpy(&halo_(0, j), line + period_ - head, head * sizeof(R));
      std::memcpy(&halo_(head, j), line, (halo_.rows() - head) * sizeof(R));
    }
    column_ = 0;
  }

  std::array<const R*, Sources> sources_;
  Index period_;
  Index shift_;
  Index taps_;
  Index end_;
  Index start_ = 0;  // of the period that holds `at`
  Matrix<R> halo_;
  Index column_ = 0;  // of the halo, that is read next
};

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

  // In pairs, since an orthonormal filter's length is even. Unrolling further only makes the code longer.
  ARGAND_INLINE void for_each_tap(const auto& step) const {
    for (Index t = 0; t < size(); t += 2) {
      step(t);
      step(t + 1);
    }
  }

  // The taps' addresses, in registers too if the weights are.
  ARGAND_INLINE auto hold(const std::array<const R*, kMostTaps>& inputs) const {
    if constexpr (Taps > 0) {
      std::array<const R*, Taps> own;
      for (Index t = 0; t < Taps; ++t) own[t] = inputs[t];
      return own;
    } else {
      return inputs.data();
    }
  }

  Index count;
  const R* stored;
  std::array<Pack<R>, Taps> held;
};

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

using Results = std::pair<double, double>;

template <Index Taps, class R, class Sinks>
Results split_with(const Filters<R>& filters, const R* from, Index first, Index count, const Sinks& given) {
  const Weights<Taps, R> low(filters.low);
  const Weights<Taps, R> high(filters.high);
  Sinks sinks = given;  // in registers, which no store can alias
  for (Stretches<1, Taps, R> stretch({from}, filters.period, -filters.shift, low.size(), first, count);
       stretch.next();) {
    const Index at = stretch.at - first;
    const auto inputs = low.hold(stretch.inputs[0]);
    simd::for_each_pack<R>(stretch.length, [&](Index i, auto lanes) {
      Pack<R> smooth(0);
      Pack<R> detail(0);
      low.for_each_tap([&](Index t) {
        const Pack<R> entry = lanes.load(inputs[t] + i);
        smooth = xsimd::fma(low[t], entry, smooth);
        detail = xsimd::fma(high[t], entry, detail);
      });
      sinks.first.take(at + i, lanes, smooth);
      sinks.second.take(at + i, lanes, detail);
    });
  }
  return {sinks.first.result(), sinks.second.result()};
}

// Filters the entries [first, first + count) of `from` into a pair of sinks, which see their places counted from
// `first`. Returns their results.
template <class R, class Sinks>
Results split(const Filters<R>& filters, const R* from, Index first, Index count, const Sinks& sinks) {
  const auto run =
      std::ssize(filters.low) == kUnrolledTaps ? split_with<kUnrolledTaps, R, Sinks> : split_with<0, R, Sinks>;
  return run(filters, from, first, count, sinks);
}

template <Index Taps, class R>
void merge_with(const Filters<R>& filters, const R* smooth, const R* detail, Index first, Index count, R* to,
                bool add) {
  const Weights<Taps, R> low(filters.low);
  const Weights<Taps, R> high(filters.high);
  for (Stretches<2, Taps, R> stretch({smooth, detail}, filters.period, filters.shift, low.size(), first, count);
       stretch.next();) {
    R* const out = to + stretch.at - first;
    const auto smooths = low.hold(stretch.inputs[0]);
    const auto details = low.hold(stretch.inputs[1]);
    simd::for_each_pack<R>(stretch.length, [&](Index i, auto lanes) {
      Pack<R> sum = add ? lanes.load(out + i) : Pack<R>(0);
      Pack<R> other(0);
      low.for_each_tap([&](Index t) {
        sum = xsimd::fma(low[t], lanes.load(smooths[t] + i), sum);
        other = xsimd::fma(high[t], lanes.load(details[t] + i), other);
      });
      lanes.store(out + i, sum + other);
    });
  }
}

// The adjoint of split(). `to` holds the entries from `first` on.
template <class R>
void merge(const Filters<R>& filters, const R* smooth, const R* detail, Index first, Index count, R* to, bool add) {
  const auto run = std::ssize(filters.low) == kUnrolledTaps ? merge_with<kUnrolledTaps, R> : merge_with<0, R>;
  run(filters, smooth, detail, first, count, to, add);
}

// The last split of a chunk, whose entries lie from `at` on in `from`, and from `first` on in the bands. The low-pass
// half goes to `coarse` if `low` is -1.
template <class R>
struct LastSplit {
  Filters<R> filters;
  const R* from;
  Index at;
  Index first;
  Index count;
  Index low;
  Index high;
  R* coarse;
};

// leaf(band, first) makes the sink for a band's entries from `first` on. Its type is erased, so that the walk through
// the bands is compiled once.
template <class R, class Leaf>
std::function<Results(const LastSplit<R>&)> into(const Leaf& leaf) {
  return [&leaf](const LastSplit<R>& last) {
    const auto run = [&](const auto& low_sink) {
      return split(last.filters, last.from, last.at, last.count, std::pair(low_sink, leaf(last.high, last.first)));
    };
    return last.low < 0 ? run(Store<R>{last.coarse + last.first}) : run(leaf(last.low, last.first));
  };
}

}  // namespace

template <class T>
auto Undecimated<T>::filters(const Axis& axis, Index level) const {
  return Filters<R>{low_, high_, axis.period, axis.stride << level};
}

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

// `finish` comes from into(). Returns the sinks' results, by band and chunk.
template <class T>
template <class Finish>
List<double> Undecimated<T>::for_each_band(In<T> x, const Finish& finish) const {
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
        // Depth first, so that only two bands of each stage are held.
        const auto descend = [&](const auto& self, Index stage, const R* from, Index band) -> void {
          const Index at = stage == 0 ? first : 0;
          if (stages - stage >= kStagesUnchecked) checkpoint();
          if (stage == stages) {
            const Index low = band_of(level, band);
            const Index high = band_of(level, band + axes_.back().bit);
            const auto [of_low, of_high] =
                finish({filters(axes_.back(), level), from, at, first, count, low, high, coarse[level % 2].data()});
            if (low >= 0) results[low * chunks + chunk] = of_low;
            results[high * chunks + chunk] = of_high;
            return;
          }
          const auto sinks = std::pair(Store<R>{&held(0, 2 * stage)}, Store<R>{&held(0, 2 * stage + 1)});
          split(filters(axes_[stage], level), from, at, count, sinks);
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
  for_each_band(x, into<R>([&](Index band, Index first) { return Store<R>{q.reals() + band * reals_ + first}; }));
}

template <class T>
double Undecimated<T>::value(In<T> x) const {
  const List<double> sums = for_each_band(x, into<R>([](Index /*band*/, Index /*first*/) { return Sum<T>{}; }));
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
  const List<double> largest =
      for_each_band(x, into<R>([&](Index band, Index first) {
                      return Clip<T>{q.reals() + band * reals_ + first, {ascent, weights[band]}};
                    }));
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
          merge(filters(axes_[stage], level), smooth, detail, 0, count, to, false);
          return to;
        };
        for (const Index high : {0, 1}) gather(gather, 1, high * axes_[0].bit, &images[high][first]);
      });
    }
    const R* const smooth = stages > 0 ? images[0].data() : source(0);
    const R* const detail = stages > 0 ? images[1].data() : source(1);
    R* const to = level == 0 || (stages > 0 && !add) ? x.reals() : images[stages > 0 ? 2 : level % 2].data();
    for_each_chunk([&](Index first, Index count, Out<R> /*held*/) {
      merge(filters(axes_[0], level), smooth, detail, first, count, to + first, add && level == 0);
    });
    coarse = to;
  }
}

ARGAND_FOR_EACH_SCALAR(ARGAND_CLASS, Undecimated)

}  // namespace argand
