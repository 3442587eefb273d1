// The columns of L1-L1 that carry no penalty, as the mask of each channel weighs them. It belongs to one solve.
#pragma once

#include <memory>
#include <vector>

#include "argand/linear/column_space.hpp"
#include "argand/problems/robust_misfit.hpp"

namespace argand {

template <class T>
class FreeColumns {
 public:
  FreeColumns(const Prepared<T>& a, const Misfit<T>& misfit, const List<Index>& which, bool nonnegative);

  const List<Index>& which() const { return channels_.front()->space.which(); }

  // Those that the others span in every channel, up to rounding.
  List<Index> redundant() const;

  // Least squares on these columns alone, whatever the signs.
  void fit(In<T> b, Out<T> x) const;

  // out = u, made orthogonal to the columns. It is 0 where the mask is. Under x >= 0 their constraints are
  // inequalities, so only those count that x uses or that c = A^H u violates. False if that was too costly.
  bool project(In<T> u, In<T> x, In<T> c, Out<T> out) const;

  // The largest ColumnSpace::bound_error() of any channel, or 0 under x >= 0.
  double bound_error() const;

 private:
  struct Channel {
    Channel(const Prepared<T>& a, In<Real<T>> own_mask, const List<Index>& which);

    Matrix<T> mask;
    Prepared<T> masked;
    bool plain;
    const Prepared<T>& weighed;  // diag(mask) A, up to its unit
    ColumnSpace<T> space;
  };

  const Channel& channel(Index l) const { return *channels_[channels_.size() > 1 ? l : 0]; }
  const ColumnSpace<T>& tight_space(Index l, In<T> x, In<T> c) const;

  In<Real<T>> mask_;
  std::vector<std::unique_ptr<Channel>> channels_;              // one for all, if they share the mask
  mutable std::vector<std::unique_ptr<ColumnSpace<T>>> tight_;  // under x >= 0, the last of each channel
};

}  // namespace argand
