#include "argand/kernels/convolver.hpp"

#include <numeric>

#include "argand/kernels/complex_packs.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {
namespace {

constexpr Index kLeastBlock = 2048;       // entries, beside which the calls cost little
constexpr Index kCacheBytes = 128 << 10;  // of a block that stays in the cache with its coil's map
constexpr Index kEnoughBlocks = 8;        // for threads to share, with no partial sums
constexpr Index kLongestRun = 4096;

Index product_of(const std::vector<Index>& lengths, Index first, Index end) {
  return std::reduce(lengths.begin() + first, lengths.begin() + end, Index{1}, std::multiplies{});
}

template <class R>
bool varies_along(In<R> values, Index length, Index stride) {
  for (Index start = 0; start < values.size(); start += length * stride) {
    if (!std::equal(&values[start], &values[start] + (length - 1) * stride, &values[start] + stride)) return true;
  }
  return false;
}

// to = from * map, or * conj(map) where `sign` is -1. With `Add`, it is added to `to`.
template <bool Add, class R>
ARGAND_INLINE void multiply_run(const std::complex<R>* from, const std::complex<R>* map, R sign, Index length,
                                std::complex<R>* to) {
  R* const out = reinterpret_cast<R*>(to);
  simd::for_each_pack<R>(2 * length, [&](Index i, auto lanes) {
    auto value = lanes.load(reinterpret_cast<const R*>(from) + i);
    if (map != nullptr)
      value = simd::times_signed(value, lanes.load(reinterpret_cast<const R*>(map) + i), simd::Pack<R>(sign));
    lanes.store(out + i, Add ? value + lanes.load(out + i) : value);
  });
}

}  // namespace

Index coil_groups(Index coils, double bytes) {
  constexpr double kMostGroups = 8;
  constexpr double kMostBytes = 100e6;
  return std::min(coils, static_cast<Index>(std::clamp(kMostBytes / bytes, 1.0, kMostGroups)));
}

template <class R>
Convolver<R>::Convolver(const std::vector<Index>& grid, std::vector<bool> skipped, In<R> spectrum, Direction direction)
    : direction_(direction) {
  const Index axes = std::ssize(grid);
  std::vector<bool> varies(axes);
  double points = 1;
  Index first = axes;
  Index end = axes;
  for (Index a = 0; a < axes; ++a) {
    varies[a] = varies_along(spectrum, grid[a], product_of(grid, a + 1, axes));
    skipped[a] = skipped[a] || !varies[a];
    if (skipped[a]) continue;
    points *= static_cast<double>(grid[a]);
    first = std::min(first, a);
    end = a + 1;
  }
  lead_ = product_of(grid, 0, first);
  core_ = product_of(grid, first, end);
  trail_ = product_of(grid, end, axes);
  constexpr Index kLine = 64 / sizeof(C);
  width_ = std::min(trail_, 2 * kLine * core_ * static_cast<Index>(sizeof(C)) <= kCacheBytes ? 2 * kLine : kLine);
  depth_ =
      trail_ > 1 ? 1 : std::min(lead_, static_cast<Index>(std::bit_ceil<std::size_t>(ceil_div(kLeastBlock, core_))));

  std::vector<Index> block{depth_};
  std::vector<bool> block_skipped{true};
  block.insert(block.end(), grid.begin() + first, grid.begin() + end);
  block_skipped.insert(block_skipped.end(), skipped.begin() + first, skipped.begin() + end);
  block.push_back(width_);
  block_skipped.push_back(true);
  plan_.emplace(block, block_skipped);
  plan_runs();
  const bool shared = std::none_of(varies.begin(), varies.begin() + first, std::identity{}) &&
                      std::none_of(varies.begin() + end, varies.end(), std::identity{});
  lay_out(spectrum, shared, 1 / points);
}

template <class R>
void Convolver<R>::plan_runs() {
  if (trail_ > 1) {
    for (Index k = 0; k < core_; ++k) runs_.push_back({k * trail_, k * width_, width_});
  } else {
    for (Index k = 0; k < depth_ * core_; k += kLongestRun)
      runs_.push_back({k, k, std::min(kLongestRun, depth_ * core_ - k)});
  }
}

template <class R>
void Convolver<R>::lay_out(In<R> spectrum, bool shared, double factor) {
  const Index across = ceil_div(trail_, width_);
  spectra_ = Matrix<R>(plan_->size(), shared ? 1 : ceil_div(lead_, depth_) * across);
  for (Index block = 0; block < spectra_.cols(); ++block) {
    R* to = spectra_.col(block).data();
    for (Index l = 0; l < depth_; ++l) {
      const R* const slab = &spectrum[std::min(block / across * depth_ + l, lead_ - 1) * core_ * trail_];
      for (Index k = 0; k < core_; ++k) {
        for (Index j = block % across * width_, end = j + width_; j < end; ++j) {
          *to++ = static_cast<R>(factor * slab[k * trail_ + std::min(j, trail_ - 1)]);
        }
      }
    }
    plan_->arrange(spectra_.col(block).data());
  }
}

// Calls copy(place in the image, place in the block, length). The last blocks are cut short at the image's edge.
template <class R>
template <class Copy>
void Convolver<R>::for_each_run(Index block, const Copy& copy) const {
  const Index across = ceil_div(trail_, width_);
  const Index column = block % across * width_;
  const Index start = block / across * depth_ * core_ * trail_ + column;
  const Index longest = trail_ > 1 ? trail_ - column : core_ * depth_;
  parallel_ranges(std::ssize(runs_), ceil_div(2 * kGrain, runs_[0].length), 1, [&](Index first, Index count) {
    for (const Run& run : std::span(runs_).subspan(first, count)) {
      const Index length = std::min({run.length, longest, lead_ * core_ * trail_ - start - run.from});
      if (length > 0) copy(start + run.from, run.to, length);
    }
  });
}

template <class R>
void Convolver<R>::apply(In<C> x, std::span<const In<C>> maps, Out<C> out) const {
  const Index coils = std::max<Index>(1, std::ssize(maps));
  const Index blocks = ceil_div(lead_, depth_) * ceil_div(trail_, width_);
  const Index groups =
      std::min(ceil_div(kEnoughBlocks, blocks), coil_groups(coils, sizeof(C) * (x.rows() + plan_->size())));
  const Matrix<C> sums(x.rows(), groups - 1);
  parallel_for(blocks * groups, [&](Index task) {
    const Index block = task / groups;
    const Index group = task % groups;
    C* const sum = (group == 0 ? out : sums.col(group - 1)).data();
    const Matrix<C> buffer(plan_->size());
    for (Index coil = group; coil < coils; coil += groups) {
      checkpoint();
      const auto map = [&](Index from) { return maps.empty() ? nullptr : &maps[coil][from]; };
      if (coil == group && blocks > 1) set_zero(buffer);
      for_each_run(block, [&](Index from, Index to, Index length) {
        multiply_run<false>(&x[from], map(from), R{1}, length, &buffer[to]);
      });
      plan_->filter(buffer, &spectra_(0, spectra_.cols() > 1 ? block : 0), direction_);
      for_each_run(block, [&](Index from, Index to, Index length) {
        coil == group ? multiply_run<false>(&buffer[to], map(from), R{-1}, length, sum + from)
                      : multiply_run<true>(&buffer[to], map(from), R{-1}, length, sum + from);
      });
    }
  });
  add_up(sums, out);
}

ARGAND_FOR_EACH_REAL(ARGAND_CLASS, Convolver)

}  // namespace argand
