// The sum over coils of conj(map) * (a circular convolution of map * x). That is A^H A for coils that sample a Fourier
// transform.
#pragma once

#include <optional>

#include "argand/kernels/fft.hpp"

namespace argand {

// How many partial sums of so many bytes each a sum over coils is divided into, for threads to share. It does not
// depend on their number.
Index coil_groups(Index coils, double bytes);

// An axis along which the spectrum is constant needs no transform, and cuts the image into independent blocks. Each
// block goes through all its steps, for one coil after another, while it is in the cache.
template <class R>
class Convolver {
  using C = std::complex<R>;

 public:
  // `spectrum` has the image's shape, in the order of a transform in this `direction` along the axes not `skipped`.
  Convolver(const std::vector<Index>& grid, std::vector<bool> skipped, In<R> spectrum, Direction direction);

  // With no maps, it is the convolution itself.
  void apply(In<C> x, std::span<const In<C>> maps, Out<C> out) const;

 private:
  // Entries that are consecutive both in the image and in a block.
  struct Run {
    Index from;
    Index to;
    Index length;
  };

  void plan_runs();
  void lay_out(In<R> spectrum, bool shared, double factor);

  template <class Copy>
  void for_each_run(Index block, const Copy& copy) const;

  // The array is lead x core x trail, where the core runs from the first transformed axis to the last. A block is
  // depth x core x width.
  Index lead_ = 1;
  Index core_ = 1;
  Index trail_ = 1;
  Index depth_ = 1;
  Index width_ = 1;
  Direction direction_;
  std::vector<Run> runs_;
  std::optional<Fft<R>> plan_;
  Matrix<R> spectra_;  // in the layout of a block: a column for each, or one for all
};

}  // namespace argand
