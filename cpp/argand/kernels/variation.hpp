// Total variation: the sum of the norms of an image's forward differences. q holds an image for each axis, in turn.
#pragma once

#include <vector>

#include "argand/kernels/ascent.hpp"
#include "argand/runtime/matrix.hpp"

namespace argand {

template <class T>
class Variation {
 public:
  static constexpr Index kMostAxes = 8;

  // The last difference along an axis wraps round if `periodic`, and is otherwise 0. q must be 0 there too.
  Variation(const std::vector<Index>& shape, const std::vector<Index>& axes, bool isotropic, bool periodic);

  double value(In<T> x) const;

  // Returns the largest norm before the clip.
  double ascend(In<T> x, const Ascent& ascent, Out<T> q) const;

  // x = the adjoint's image of q, or with `add` x plus that.
  void adjoint(In<T> q, Out<T> x, bool add) const;

 private:
  // In reals.
  struct Axis {
    Index stride;
    Index period;
  };

  template <class Run>
  void for_each_stretch(bool backwards, Index first, Index end, const Run& run) const;

  template <class Work, class Fold>
  double for_each_block_of_axes(const Work& work, const Fold& fold) const;

  Index reals_;
  std::vector<Axis> axes_;
  bool isotropic_;
  bool periodic_;
};

}  // namespace argand
