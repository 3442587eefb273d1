#include "argand/kernels/fft_pass.hpp"

#include <cstring>
#include <numeric>

#include "argand/kernels/complex_packs.hpp"
#include "argand/kernels/shrinkage.hpp"
#include "argand/runtime/threads.hpp"

namespace argand::fft {
namespace {

using simd::kComplexLanes;
using simd::Pack;

constexpr Index kPointsPerThread = 4096;

// Of each entry of a panel's lines, side by side. An array that has left the cache is better read in longer runs.
constexpr std::size_t panel_bytes(std::size_t array_bytes) { return array_bytes > (std::size_t{2} << 20) ? 256 : 128; }

// y(j, i) = adjust(x(i, j), i, j), where `adjust` takes a register of consecutive i. Either may be the panel, whose
// rows are padded to whole registers; `Filling` says that y is, and then its padding becomes 0.
template <bool Filling, class R, class Adjust>
void transpose(In<std::complex<R>> x, Out<std::complex<R>> y, const Adjust& adjust) {
  constexpr Index kSide = kComplexLanes<R>;
  const auto square = [&](Index i, Index j) {
    simd::Square<R> block;
    if (i + kSide <= x.rows() && j + kSide <= x.cols()) {
      ARGAND_UNROLL
      for (Index k = 0; k < kSide; ++k) block[k] = adjust(simd::load(&x(i, j + k)), i, j + k);
      simd::transpose<R>(block);
      ARGAND_UNROLL
      for (Index k = 0; k < kSide; ++k) simd::store(&y(j, i + k), block[k]);
      return;
    }
    const Index rows = std::min(kSide, x.rows() - i);
    const Index cols = std::min(kSide, x.cols() - j);
    const simd::Partial<R> reading(2 * rows);
    const simd::Partial<R> writing(2 * (Filling ? kSide : cols));
    ARGAND_UNROLL
    for (Index k = 0; k < kSide; ++k) {
      block[k] = k < cols ? adjust(reading.load(x.col(j + k).reals() + 2 * i), i, j + k) : Pack<R>(0);
    }
    simd::transpose<R>(block);
    ARGAND_UNROLL
    for (Index k = 0; k < kSide; ++k) {
      if (k < rows) writing.store(y.col(i + k).reals() + 2 * j, block[k]);
    }
  };
  // The inner loop follows the lines, which are contiguous in the array.
  for (Index outer = 0; outer < (Filling ? x.cols() : x.rows()); outer += kSide) {
    for (Index inner = 0; inner < (Filling ? x.rows() : x.cols()); inner += kSide) {
      square(Filling ? inner : outer, Filling ? outer : inner);
    }
  }
}

// Copies between an array and a panel whose lines do not fill its last register.
template <bool Filling, class R>
void copy_ragged(In<std::complex<R>> x, Out<std::complex<R>> y) {
  for (Index j = 0; j < x.cols(); ++j) {
    const R* from = x.col(j).reals();
    R* to = y.col(j).reals();
    simd::for_each_pack<R>(2 * (Filling ? x.rows() : y.rows()), [&](Index i, auto lanes) {
      Filling ? simd::store(to + i, lanes.load(from + i)) : lanes.store(to + i, simd::load(from + i));
    });
  }
}

}  // namespace

template <class R>
Pass<R>::Pass(Layout layout, Index groups, Index length, Index count)
    : layout_(layout),
      groups_(groups),
      length_(length),
      count_(count),
      width_(std::min<Index>(panel_bytes(groups * length * count * sizeof(C)) / sizeof(C),
                             std::bit_ceil<std::size_t>(std::max(count, kComplexLanes<R>)))),
      panels_(ceil_div(count, width_)),
      lines_(length) {
  if (layout != Layout::kTwisted) return;
  const Roots roots(length * count);
  coarse_.resize(panels_ * length);
  fine_ = Matrix<C>(width_, length);
  for (Index k = 0; k < length; ++k) {
    for (Index p = 0; p < panels_; ++p) coarse_[k + p * length] = static_cast<C>(roots(k * p * width_));
    for (Index i = 0; i < width_; ++i) fine_(i, k) = i < count ? static_cast<C>(roots(k * i)) : C{0};
  }
}

template <class R>
Picks Pass<R>::sort(Indices chosen) const {
  Picks picks{std::vector<Picks::Entry>(chosen.size()), std::vector<Index>(panels_ + 1)};
  // Planning is part of a solve's time, and 64-bit divisions would be most of it.
  const auto count = static_cast<std::uint32_t>(count_);
  const int shift = std::countr_zero(static_cast<std::size_t>(width_));
  for (const Index index : chosen) ++picks.starts[(static_cast<std::uint32_t>(index) % count >> shift) + 1];
  std::partial_sum(picks.starts.begin(), picks.starts.end(), picks.starts.begin());
  std::vector<Index> next = picks.starts;
  for (std::uint32_t sample = 0; sample < chosen.size(); ++sample) {
    const auto index = static_cast<std::uint32_t>(chosen[sample]);
    const std::uint32_t line = index % count;
    picks.entries[next[line >> shift]++] = {(index / count << shift) + line % (1U << shift), sample};
  }
  return picks;
}

template <class R>
void Pass<R>::run(const C* x, C* y, Direction direction, R scale, const Picks* placed, const Picks* picked) const {
  const auto unchanged = [](Pack<R> z, Index /*i*/, Index /*k*/) { return z; };
  parallel_ranges(groups_ * panels_, ceil_div(kPointsPerThread, length_ * width_), 1, [&](Index first, Index count) {
    const Matrix<C> buffer(width_, length_);
    for (Index task = first; task < first + count; ++task) {
      const Index p = task % panels_;
      const Index lines = std::min(width_, count_ - p * width_);
      const Index across = task / panels_ * length_ * count_ + p * width_;
      const Index along = p * width_ * length_;
      const Out<C> panel = buffer.row_range(0, round_up(lines, kComplexLanes<R>));

      In<C> from = panel;
      if (placed != nullptr) {
        std::memset(buffer.reals(), 0, sizeof(C) * buffer.size());
        for (Index k = placed->starts[p]; k < placed->starts[p + 1]; ++k) {
          buffer[placed->entries[k].slot] += x[placed->entries[k].sample];
        }
      } else if (layout_ == Layout::kAlong) {
        transpose<true, R>({x + along, length_, lines}, panel, unchanged);
      } else if (lines < panel.rows()) {
        copy_ragged<true, R>({x + across, lines, length_, count_}, panel);
      } else {
        from = {x + across, lines, length_, count_};
      }

      if (picked == nullptr && layout_ == Layout::kAcross && lines == panel.rows()) {
        lines_.transform(from, {y + across, lines, length_, count_}, direction, scale);
        continue;
      }
      lines_.transform(from, panel, direction, scale);

      if (picked != nullptr) {
        for (Index k = picked->starts[p]; k < picked->starts[p + 1]; ++k) {
          y[picked->entries[k].sample] = buffer[picked->entries[k].slot];
        }
      } else if (layout_ == Layout::kAcross) {
        copy_ragged<false, R>(panel, {y + across, lines, length_, count_});
      } else if (layout_ == Layout::kAlong) {
        transpose<false, R>(panel.row_range(0, lines), {y + along, length_, lines}, unchanged);
      } else {
        const Pack<R> sign(direction == Direction::kForward ? R{1} : R{-1});
        const auto twist = [sign, fine = In<C>(fine_), coarse = &coarse_[p * length_]](Pack<R> z, Index i, Index k) {
          return simd::times_signed(z, simd::times(simd::load(&fine(i, k)), coarse[k]), sign);
        };
        transpose<false, R>(panel.row_range(0, lines), {y + along, length_, lines}, twist);
      }
    }
  });
}

template <class R>
void Pass<R>::filter(C* x, const R* spectrum, Direction direction) const {
  const auto unchanged = [](Pack<R> z, Index /*i*/, Index /*k*/) { return z; };
  parallel_ranges(panels_, ceil_div(kPointsPerThread, length_ * width_), 1, [&](Index first, Index count) {
    const Matrix<C> buffer(width_, length_);
    for (Index p = first; p < first + count; ++p) {
      const Index lines = std::min(width_, count_ - p * width_);
      const Out<C> own(x + p * width_ * length_, length_, lines);
      const R* const factors = spectrum + p * width_ * length_;
      const Out<C> panel = buffer.row_range(0, round_up(lines, kComplexLanes<R>));
      transpose<true, R>(own, panel, unchanged);
      lines_.transform(panel, panel, direction, 1);
      const Index run = lines == width_ ? buffer.size() : lines;
      for (Index k = 0; k < own.size() / run; ++k) {
        const Out<C> entries(&buffer(0, k), run);
        scale_rows(entries, factors + k * run, false, entries);
      }
      lines_.transform(panel, panel, opposite(direction), 1);
      transpose<false, R>(panel.row_range(0, lines), own, unchanged);
    }
  });
}

template <class R>
void Pass<R>::arrange(R* spectrum) const {
  const Matrix<R> held(length_, width_);
  for (Index first = 0; first < count_; first += width_) {
    const Index lines = std::min(width_, count_ - first);
    std::copy_n(spectrum, lines * length_, held.data());
    for (Index k = 0; k < length_; ++k) {
      for (Index i = 0; i < lines; ++i) *spectrum++ = held(k, i);
    }
  }
}

ARGAND_FOR_EACH_REAL(ARGAND_CLASS, Pass)

}  // namespace argand::fft
