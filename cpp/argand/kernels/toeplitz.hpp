// A Hermitian matrix whose entry (j, k) depends on the lag j - k on a grid: a convolution on the doubled grid.
#pragma once

#include "argand/kernels/fft.hpp"

namespace argand {

// The doubled grid is never held. Along each axis its even frequencies are the transform of x, and its odd ones that of
// x times a phase ramp. After one axis the slabs are independent, and go through the later axes in the cache.
template <class R>
class Toeplitz {
  using C = std::complex<R>;

 public:
  // Each column of `lags` is an array of the grid's shape. Its entry k is the lag k, less the length of each axis that
  // `is_negative` names. Lags that are negative along the first axis follow by symmetry.
  Toeplitz(const std::vector<Index>& grid, In<C> lags);

  static Index columns_of_lags(Index axes) { return Index{1} << (axes - 1); }
  static bool is_negative(Index column, Index axis) { return axis > 0 && (column >> (axis - 1)) % 2 == 1; }

  void apply(In<C> x, Out<C> out) const;

 private:
  // Of a block of whole lines along one axis.
  struct Stage {
    Fft<R> fft;
    Matrix<C> ramp;
  };

  void find_spectra(In<C> lags);
  void convolve(std::size_t axis, Index place, Index part, Out<C> block) const;

  std::vector<Index> grid_;
  std::vector<Index> padded_;  // to lengths with small factors
  std::vector<Stage> stages_;
  Matrix<R> spectra_;  // a column for each choice of even or odd along the axes
};

}  // namespace argand
