#include "argand/kernels/fft.hpp"

#include <cmath>

#include "argand/kernels/columns.hpp"
#include "argand/kernels/complex_packs.hpp"
#include "argand/kernels/entrywise.hpp"
#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"

namespace argand {
namespace {

using fft::Layout;
using fft::Picks;

constexpr Index kShortLine = 48;   // up to here a line is transformed as it is, in one lane
constexpr Index kLongLine = 2048;  // beyond it a panel of lines leaves the cache
constexpr Index kFewLines = 16;
constexpr Index kLeastFold = 4;

// The divisor of n that folds it best: near its square root, and with both sides filling whole registers.
Index fold_of(Index n, Index lanes) {
  Index best = 1;
  double least = kInfinity;
  for (Index rows = kLeastFold; rows * rows <= n; ++rows) {
    if (n % rows != 0) continue;
    const auto waste = [&](Index side) {
      return side % lanes == 0 ? 1 : 1.2 * static_cast<double>(round_up(side, lanes)) / static_cast<double>(side);
    };
    const Index cols = n / rows;
    const double skew = std::log2(static_cast<double>(cols) / static_cast<double>(rows));
    const double penalty = waste(rows) + waste(cols) + 0.1 * skew;
    if (penalty < least) std::tie(least, best) = std::pair(penalty, rows);
  }
  return best;
}

}  // namespace

template <class R>
Fft<R>::Fft(const std::vector<Index>& shape, const std::vector<bool>& skipped) {
  const auto transformed = [&](std::size_t axis) { return shape[axis] > 1 && (skipped.empty() || !skipped[axis]); };
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    size_ *= shape[axis];
    points_ *= transformed(axis) ? shape[axis] : 1;
  }
  if (points_ == 1) {
    passes_.emplace_back(Layout::kAcross, 1, 1, size_);
  } else if (std::ranges::max(shape) < size_) {
    Index groups = 1;
    for (std::size_t axis = 0; axis < shape.size(); groups *= shape[axis++]) {
      const Index length = shape[axis];
      fused_ = fused_ && (groups > 1 || length == 1 || transformed(axis));
      if (!transformed(axis)) continue;
      const Index count = size_ / groups / length;
      const bool alone = count == 1 ? length > kLongLine || (length > kShortLine && groups < simd::kComplexLanes<R>)
                                    : count <= kFewLines && length > kLongLine / 8 * count;
      if (alone) {
        fused_ = fused_ && groups > 1;
        long_axes_.push_back({std::make_unique<Fft>(std::vector<Index>{length}), count});
      } else if (count > 1) {
        passes_.emplace_back(Layout::kAcross, groups, length, count);
      } else {
        passes_.emplace_back(Layout::kAlong, 1, length, groups);
      }
    }
  } else if (size_ <= kShortLine) {
    passes_.emplace_back(Layout::kAcross, 1, size_, 1);
  } else if (const Index rows = fold_of(size_, simd::kComplexLanes<R>); rows > 1) {
    folded_ = true;
    passes_.emplace_back(Layout::kTwisted, 1, rows, size_ / rows);
    passes_.emplace_back(Layout::kAcross, 1, size_ / rows, rows);
  } else {
    fused_ = false;
    chirp_ = std::make_unique<fft::Chirp<R>>(size_);
    padded_ = std::make_unique<Fft>(std::vector<Index>{std::ssize(chirp_->spectrum)});
  }
}

template <class R>
double Fft<R>::cost() const {
  const auto n = static_cast<double>(size_);
  return padded_ ? 2.5 * padded_->cost() : 300 + 0.75 * n * std::log2(static_cast<double>(points_));
}

template <class R>
typename Fft<R>::Selection Fft<R>::select(Indices chosen) const {
  if (fused_ && std::max(size_, std::ssize(chosen)) <= Picks::kMostEntries) {
    return {passes_[0].sort(chosen), folded_ ? passes_[1].sort(chosen) : Picks{}, {}};
  }
  return {{}, {}, {chosen.begin(), chosen.end()}};
}

template <class R>
void Fft<R>::transform(In<C> x, Out<C> y, Direction direction, double scale) const {
  run(x, y, direction, static_cast<R>(scale), nullptr, nullptr);
}

template <class R>
void Fft<R>::filter(Out<C> x, const R* spectrum, Direction direction) const {
  if (!ends_along()) {
    transform(x, x, direction, 1);
    parallel_ranges(size_, 2 * kGrain, 16, [&](Index first, Index count) {
      scale_rows(x.row_range(first, count), spectrum + first, false, x.row_range(first, count));
    });
    return transform(x, x, opposite(direction), 1);
  }
  const auto others = std::span(passes_).first(passes_.size() - 1);
  for (const auto& pass : others) pass.run(x.data(), x.data(), direction, 1, nullptr, nullptr);
  passes_.back().filter(x.data(), spectrum, direction);
  for (const auto& pass : others) pass.run(x.data(), x.data(), opposite(direction), 1, nullptr, nullptr);
}

template <class R>
void Fft<R>::arrange(R* spectrum) const {
  if (ends_along()) passes_.back().arrange(spectrum);
}

template <class R>
void Fft<R>::transform_and_pick(In<C> x, const Selection& chosen, Out<C> y, Direction direction, double scale) const {
  if (chosen.plain.empty()) {
    return run(x, y, direction, static_cast<R>(scale), nullptr, folded_ ? &chosen.second : &chosen.first);
  }
  for_each_column(x.cols(), cost(), [&](Index j) {
    const Matrix<C> whole(size_);
    transform(x.col(j), whole, direction, scale);
    for (Index i = 0; i < y.rows(); ++i) y(i, j) = whole[chosen.plain[i]];
  });
}

template <class R>
void Fft<R>::place_and_transform(In<C> x, const Selection& chosen, Out<C> y, Direction direction, double scale) const {
  if (chosen.plain.empty()) return run(x, y, direction, static_cast<R>(scale), &chosen.first, nullptr);
  set_zero(y);
  for (Index j = 0; j < x.cols(); ++j) {
    for (Index i = 0; i < x.rows(); ++i) y(chosen.plain[i], j) += x(i, j);
  }
  transform(y, y, direction, scale);
}

template <class R>
void Fft<R>::run(In<C> x, Out<C> y, Direction direction, R scale, const Picks* placed, const Picks* picked) const {
  for_each_column(x.cols(), cost(), [&](Index j) {
    chirp_ ? convolve(x.col(j), y.col(j), direction, scale)
           : sweep(x.col(j).data(), y.col(j).data(), direction, scale, placed, picked);
  });
}

// Entries are placed and picked in the pass along the first axis, so the axes run backwards unless some are placed.
template <class R>
void Fft<R>::sweep(const C* x, C* y, Direction direction, R scale, const Picks* placed, const Picks* picked) const {
  const bool backwards = !folded_ && placed == nullptr;
  const Index passes = std::ssize(passes_);
  const Index last = passes + std::ssize(long_axes_) - 1;
  const Matrix<C> spare = picked != nullptr || (folded_ && x == y) ? Matrix<C>(size_) : Matrix<C>();
  C* const between = spare.empty() ? y : spare.data();
  for (Index k = 0; k <= last; ++k, x = between, scale = 1, placed = nullptr) {
    const Index step = backwards ? last - k : k;
    C* const to = k == last ? y : between;
    step < passes ? passes_[step].run(x, to, direction, scale, placed, k == last ? picked : nullptr)
                  : sweep_long(long_axes_[step - passes], x, to, direction, scale);
  }
}

template <class R>
void Fft<R>::sweep_long(const LongAxis& axis, const C* x, C* y, Direction direction, R scale) const {
  const Index length = axis.line->size();
  if (axis.stride == 1) {
    return axis.line->transform({x, length, size_ / length}, {y, length, size_ / length}, direction, scale);
  }
  for_each_column(size_ / length, axis.line->cost(), [&](Index k) {
    const Index first = k / axis.stride * axis.stride * length + k % axis.stride;
    const Matrix<C> line(length);
    for (Index i = 0; i < length; ++i) line[i] = x[first + i * axis.stride];
    axis.line->transform(line, line, direction, scale);
    for (Index i = 0; i < length; ++i) y[first + i * axis.stride] = line[i];
  });
}

template <class R>
void Fft<R>::convolve(In<C> x, Out<C> y, Direction direction, R scale) const {
  const bool conjugated = direction == Direction::kBackward;
  const In<C> chirp(chirp_->chirp.data(), size_);
  const Matrix<C> signal(padded_->size());
  const Matrix<C> spectrum(padded_->size());
  multiply_entries(chirp, conjugated, x, signal.row_range(0, size_));
  set_zero(signal.row_range(size_, signal.rows() - size_));
  padded_->forward(signal, spectrum, scale);
  multiply_entries(In<C>(chirp_->spectrum.data(), spectrum.rows()), conjugated, spectrum, spectrum);
  padded_->backward(spectrum, signal);
  multiply_entries(chirp, conjugated, signal.row_range(0, size_), y);
}

ARGAND_FOR_EACH_REAL(ARGAND_CLASS, Fft)

}  // namespace argand
