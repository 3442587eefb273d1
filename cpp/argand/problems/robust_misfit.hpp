// L1-L1's misfit: the sum of the moduli of the residual's entries, each times its weight in the mask.
#pragma once

#include <vector>

#include "argand/penalties/penalty.hpp"

namespace argand {

template <class T>
class Misfit : Pinned {
  using R = Real<T>;

 public:
  // For residuals of this shape. `weights` has a column for each channel or one for all, and must outlive this. If it
  // has only half the rows, the residual is complex, and each entry's two parts are neighbouring rows.
  Misfit(In<R> weights, Index rows, Index channels);

  // The rows that make one entry.
  Index span() const { return labels_.empty() ? 1 : 2; }

  // Whether all the channels have the same weights.
  bool shared() const { return weights_.cols() == 1; }

  // One for each entry of a channel.
  In<R> weights(Index channel) const { return weights_.col(shared() ? 0 : channel); }

  // The weights in the residual's shape.
  In<R> mask() const { return mask_; }

  double value(In<T> r) const;

  // The largest share that an entry of u takes of its positive weight. NaN if u is not finite.
  double dual_norm(In<T> u) const;

  // u = mask sign(r), a subgradient. They may be the same.
  void pull(In<T> r, Out<T> u) const;

  // out = the proximal point of v, with the thresholds `threshold` times the weights.
  void shrink(In<T> v, double threshold, Out<T> out) const;

 private:
  const Penalty<T>& sum(Index channel) const { return sums_[shared() ? 0 : channel]; }

  In<R> weights_;
  Matrix<R> mask_;
  List<Index> labels_;
  std::vector<Penalty<T>> sums_;
};

}  // namespace argand
