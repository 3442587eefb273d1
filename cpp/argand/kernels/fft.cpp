#include "argand/kernels/fft.hpp"

#include <cmath>

#include "argand/kernels/columns.hpp"
#include "argand/kernels/complex_packs.hpp"
#include "argand/kernels/entrywise.hpp"
#include "argand/kernels/vectors.hpp"

namespace argand {
namespace {

using fft::Layout;
using fft::Picks;

constexpr Index kShortLine = 48;  // up to here a line is transformed as it is, in one lane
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
Fft<R>::Fft(std::vector<Index> shape) {
  std::erase(shape, 1);
  for (const Index length : shape) size_ *= length;
  if (shape.size() > 1) {
    Index groups = 1;
    for (const Index length : shape) {
      const Index count = size_ / groups / length;
      count > 1 ? passes_.emplace_back(Layout::kAcross, groups, length, count)
                : passes_.emplace_back(Layout::kAlong, 1, length, groups);
      groups *= length;
    }
  } else if (size_ <= kShortLine) {
    passes_.emplace_back(Layout::kAcross, 1, size_, 1);
  } else if (const Index rows = fold_of(size_, simd::kComplexLanes<R>); rows > 1) {
    folded_ = true;
    passes_.emplace_back(Layout::kTwisted, 1, rows, size_ / rows);
    passes_.emplace_back(Layout::kAcross, 1, size_ / rows, rows);
  } else {
    chirp_ = std::make_unique<fft::Chirp<R>>(size_);
    padded_ = std::make_unique<Fft>(std::vector<Index>{std::ssize(chirp_->spectrum)});
  }
}

template <class R>
double Fft<R>::cost() const {
  const auto n = static_cast<double>(size_);
  return padded_ ? 2.5 * padded_->cost() : 300 + 0.75 * n * std::log2(n);
}

template <class R>
typename Fft<R>::Selection Fft<R>::select(Indices chosen) const {
  if (!chirp_) return {passes_[0].sort(chosen), passes_[folded_ ? 1 : 0].sort(chosen)};
  Picks picks;
  for (const Index index : chosen) picks.entries.push_back({index, std::ssize(picks.entries)});
  return {picks, picks};
}

template <class R>
void Fft<R>::transform(In<C> x, Out<C> y, Direction direction, double scale) const {
  run(x, y, direction, scale, nullptr, nullptr);
}

template <class R>
void Fft<R>::transform_and_pick(In<C> x, const Selection& chosen, Out<C> y, Direction direction, double scale) const {
  run(x, y, direction, scale, nullptr, &chosen.out);
}

template <class R>
void Fft<R>::place_and_transform(In<C> x, const Selection& chosen, Out<C> y, Direction direction, double scale) const {
  run(x, y, direction, scale, &chosen.in, nullptr);
}

template <class R>
void Fft<R>::run(In<C> x, Out<C> y, Direction direction, double scale, const Picks* placed, const Picks* picked) const {
  for_each_column(x.cols(), cost(), [&](Index j) {
    chirp_ ? convolve(x.col(j), y.col(j), direction, static_cast<R>(scale), placed, picked)
           : sweep(x.col(j).data(), y.col(j).data(), direction, static_cast<R>(scale), placed, picked);
  });
}

// Entries are placed and picked in the pass along the first axis, so the axes run backwards unless some are placed.
template <class R>
void Fft<R>::sweep(const C* x, C* y, Direction direction, R scale, const Picks* placed, const Picks* picked) const {
  const Index last = std::ssize(passes_) - 1;
  const Matrix<C> spare = picked != nullptr || (folded_ && x == y) ? Matrix<C>(size_) : Matrix<C>();
  C* const between = spare.empty() ? y : spare.data();
  for (Index k = 0; k <= last; ++k) {
    passes_[folded_ || placed != nullptr ? k : last - k].run(k == 0 ? x : between, k == last ? y : between, direction,
                                                             k == 0 ? scale : 1, k == 0 ? placed : nullptr,
                                                             k == last ? picked : nullptr);
  }
}

template <class R>
void Fft<R>::convolve(In<C> x, Out<C> y, Direction direction, R scale, const Picks* placed, const Picks* picked) const {
  const bool conjugated = direction == Direction::kBackward;
  const In<C> chirp(chirp_->chirp.data(), size_);
  const Matrix<C> signal(padded_->size());
  const Matrix<C> spectrum(padded_->size());
  const Out<C> head = signal.row_range(0, size_);
  if (placed != nullptr) {
    set_zero(head);
    for (const auto [slot, sample] : placed->entries) head[slot] += x[sample];
    x = head;
  }
  multiply_entries(chirp, conjugated, x, head);
  set_zero(signal.row_range(size_, signal.rows() - size_));
  padded_->forward(signal, spectrum, scale);
  multiply_entries(In<C>(chirp_->spectrum.data(), spectrum.rows()), conjugated, spectrum, spectrum);
  padded_->backward(spectrum, signal);
  if (picked == nullptr) return multiply_entries(chirp, conjugated, head, y);
  for (const auto [slot, sample] : picked->entries) {
    y[sample] = head[slot] * (conjugated ? std::conj(chirp[slot]) : chirp[slot]);
  }
}

#define ARGAND_INSTANTIATE(R) template class Fft<R>;
ARGAND_FOR_EACH_REAL(ARGAND_INSTANTIATE)

}  // namespace argand
