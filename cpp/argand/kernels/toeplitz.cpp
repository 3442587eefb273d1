#include "argand/kernels/toeplitz.hpp"

#include <numbers>
#include <numeric>

#include "argand/kernels/entrywise.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {
namespace {

constexpr Index kBlockBytes = 32 << 10;

Index size_from(const std::vector<Index>& grid, std::size_t axis) {
  return std::reduce(grid.begin() + static_cast<Index>(axis), grid.end(), Index{1}, std::multiplies{});
}

Index next_fast_length(Index n) {
  for (;; ++n) {
    Index rest = n;
    for (const Index prime : {2, 3, 5, 7}) {
      while (rest % prime == 0) rest /= prime;
    }
    if (rest == 1) return n;
  }
}

// Calls visit(start, other) for each line along the last axis of `grid`. `other` is where that line starts in an array
// of the shape `wide`, in which index i of an axis stands at place(axis, i).
template <class Place, class Visit>
void for_each_line(const std::vector<Index>& grid, const std::vector<Index>& wide, const Place& place,
                   const Visit& visit) {
  parallel_ranges(size_from(grid, 0) / grid.back(), ceil_div(kGrain, grid.back()), 1, [&](Index first, Index count) {
    for (Index line = first; line < first + count; ++line) {
      Index other = 0;
      for (Index axis = std::ssize(grid) - 2, rest = line; axis >= 0; rest /= grid[axis--])
        other += place(axis, rest % grid[axis]) * size_from(wide, axis + 1);
      visit(line * grid.back(), other);
    }
  });
}

}  // namespace

template <class R>
Toeplitz<R>::Toeplitz(const std::vector<Index>& grid, In<C> lags) : grid_(grid) {
  for (const Index length : grid) padded_.push_back(next_fast_length(length));
  Index slabs = 1;  // in a block of the stage before
  for (std::size_t axis = 0; axis < grid.size(); ++axis) {
    const Index length = padded_[axis];
    const Index stride = size_from(padded_, axis + 1);
    Index depth = std::clamp<Index>(kBlockBytes / static_cast<Index>(sizeof(C)) / (length * stride), 1, slabs);
    while (slabs % depth != 0) --depth;
    slabs = depth * length;
    Matrix<C> ramp(slabs * stride);
    for (Index k = 0; k < slabs; ++k) {
      const double angle = -std::numbers::pi * static_cast<double>(k % length) / static_cast<double>(length);
      ramp.row_range(k * stride, stride).array() = C(std::polar(1.0, angle));
    }
    stages_.push_back({Fft<R>({depth, length, stride}, {true, false, true}), std::move(ramp)});
  }
  find_spectra(lags);
}

// The spectrum is twice the real part of the transform of the lags given, where those at 0 on the first axis count
// half.
template <class R>
void Toeplitz<R>::find_spectra(In<C> lags) {
  const Index last = std::ssize(grid_) - 1;
  std::vector<Index> doubled = padded_;
  for (Index& length : doubled) length *= 2;
  const Fft<R> fft(doubled);
  const auto whole = zeros<C>(fft.size());
  for (Index column = 0; column < lags.cols(); ++column) {
    const auto place = [&](Index axis, Index k) {
      return is_negative(column, axis) ? doubled[axis] - grid_[axis] + k : k;
    };
    for_each_line(grid_, doubled, place, [&](Index start, Index other) {
      std::copy_n(&lags(start, column), grid_[last], &whole[other + place(last, 0)]);
    });
  }
  const Out<C> middle = whole.row_range(0, size_from(doubled, 1));
  scale(0.5, middle, middle);
  fft.forward(whole, whole, 2 / static_cast<double>(fft.size()));
  spectra_ = Matrix<R>(size_from(padded_, 0), 2 * lags.cols());
  for (Index part = 0; part < spectra_.cols(); ++part) {
    const auto place = [&](Index axis, Index k) { return 2 * k + (part >> (last - axis)) % 2; };
    for_each_line(padded_, doubled, place, [&](Index start, Index other) {
      for (Index k = 0; k < padded_[last]; ++k) spectra_(start + k, part) = whole[other + place(last, k)].real();
    });
  }
  const Fft<R>& inner = stages_.back().fft;
  for (Index first = 0; first < spectra_.size(); first += inner.size()) inner.arrange(&spectra_[first]);
}

// In place, on the block that starts at `place` in the padded array. `part` has a bit for each earlier axis.
template <class R>
void Toeplitz<R>::convolve(std::size_t axis, Index place, Index part, Out<C> block) const {
  const auto& [fft, ramp] = stages_[axis];
  const Matrix<C> odd(block.rows());
  multiply_entries<C>(ramp, false, block, odd);
  for (const Index bit : {0, 1}) {
    const Out<C> half = bit == 0 ? block : Out<C>(odd);
    if (axis + 1 == stages_.size()) {
      fft.filter(half, &spectra_(place, 2 * part + bit), Direction::kForward);
      continue;
    }
    fft.forward(half, half);
    const Index size = stages_[axis + 1].fft.size();
    parallel_ranges(half.rows(), std::max(size, kGrain), size, [&](Index start, Index length) {
      for (Index first = start; first < start + length; first += size)
        convolve(axis + 1, place + first, 2 * part + bit, half.row_range(first, size));
    });
    fft.backward(half, half);
  }
  multiply_entries<C>(ramp, true, odd, block, true);
}

template <class R>
void Toeplitz<R>::apply(In<C> x, Out<C> out) const {
  if (padded_ == grid_) {
    copy(x, out);
    return convolve(0, 0, 0, out);
  }
  const auto wide = zeros<C>(spectra_.rows());
  const auto same = [](Index /*axis*/, Index k) { return k; };
  for_each_line(grid_, padded_, same, [&](Index i, Index j) { std::copy_n(&x[i], grid_.back(), &wide[j]); });
  convolve(0, 0, 0, wide);
  for_each_line(grid_, padded_, same, [&](Index i, Index j) { std::copy_n(&wide[j], grid_.back(), &out[i]); });
}

ARGAND_FOR_EACH_REAL(ARGAND_CLASS, Toeplitz)

}  // namespace argand
