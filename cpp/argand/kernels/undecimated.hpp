// The undecimated periodic wavelet transform, a Parseval frame for any size. Its coefficients are bands of the image's
// size: for each level the details, with the first axis's filter changing slowest, and last the coarse band.
#pragma once

#include <vector>

#include "argand/kernels/ascent.hpp"
#include "argand/runtime/matrix.hpp"

namespace argand {

// A level works on a few slabs of its first axis at a time, and finishes them along the other axes in the cache. So
// the bands are never held beside q.
template <class T>
class Undecimated {
  using R = Real<T>;

 public:
  // `scaling` is the orthonormal low-pass synthesis filter. `axes` rise. `coarse`: the coarse band has a weight.
  Undecimated(const std::vector<Index>& shape, const std::vector<Index>& axes, std::span<const double> scaling,
              Index levels, bool coarse = true);

  Index size() const { return reals_ / kParts<T>; }
  Index bands() const { return levels_ * details() + 1; }
  Index taps() const { return std::ssize(low_); }

  // 2^(-j d / 2) on level j = 1, 2, ... with d axes.
  double weight(Index band) const;

  void analyse(In<T> x, Out<T> q) const;

  // x = the adjoint's image of q, or with `add` x plus that.
  void adjoint(In<T> q, Out<T> x, bool add = false) const;

  // The weighted sum of the coefficients' moduli.
  double value(In<T> x) const;

  // Returns the largest modulus before the clip, over its weight.
  double ascend(In<T> x, const Ascent& ascent, Out<T> q) const;

 private:
  // In reals. `bit` marks its high-pass bands within a level.
  struct Axis {
    Index stride;
    Index period;
    Index bit;
  };

  Index details() const { return (Index{1} << axes_.size()) - 1; }

  // Which of all the bands this one of a level is, or -1 for one that the next level takes further.
  Index band_of(Index level, Index band) const {
    return band > 0 ? level * details() + band - 1 : level + 1 == levels_ ? bands() - 1 : -1;
  }

  template <class Finish>
  List<double> for_each_band(In<T> x, const Finish& finish) const;
  auto filters(const Axis& axis, Index level) const;

  Index reals_;
  Index levels_;
  bool coarse_;
  Index chunk_;             // reals that go through the later axes together
  std::vector<Axis> axes_;  // in the order of filtering
  std::vector<R> low_;
  std::vector<R> high_;
};

}  // namespace argand
