// Solves with shift I + the sum over axes of c D^H D, for forward differences D. A cosine transform diagonalises an
// axis with free ends, and a Hartley transform a periodic one. Both have real entries, so they take real and imaginary
// parts alike as lines of their own, two to one complex FFT (Makhoul, 1980).
#pragma once

#include <vector>

#include "argand/kernels/fft_lines.hpp"

namespace argand {

template <class R>
class Laplacian {
  using C = std::complex<R>;

 public:
  // `shape` counts reals, so a complex image has a last axis of 2. `axes` rise.
  Laplacian(const std::vector<Index>& shape, const std::vector<Index>& axes, const std::vector<bool>& periodic);

  // x = the pseudo-inverse times x, with one factor c for each of the axes.
  void solve(double shift, std::span<const double> factors, Out<R> x) const;

  // x = its part in the null space of the differences: its mean along the axes.
  void average(Out<R> x) const;

 private:
  // The array is groups x length x stride.
  struct Axis {
    Index length;
    Index stride;
    fft::Lines<R> lines;
    std::vector<Index> order;                // of the samples, as the FFT takes them
    std::vector<std::array<C, 4>> twiddles;  // of entries k and -k: forwards, and backwards
    std::vector<double> eigenvalues;
  };

  template <class Work>
  void for_each_panel(const Axis& axis, Out<R> x, bool from_samples, bool to_samples, const Work& work) const;
  static void transform(const Axis& axis, Direction direction, Out<R> panel);

  std::vector<Axis> axes_;
};

}  // namespace argand
