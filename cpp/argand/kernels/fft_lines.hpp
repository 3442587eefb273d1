// The DFT of several lines at once, one in each lane of a register, so that no butterfly needs to shuffle lines.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "argand/kernels/roots.hpp"
#include "argand/runtime/matrix.hpp"

namespace argand::fft {

// Bluestein's identity, which turns a DFT of any length into a circular convolution of a convenient one:
// DFT(x) = chirp * (kernel convolved with chirp * x).
template <class R>
struct Chirp {
  explicit Chirp(Index n);
  std::vector<std::complex<R>> chirp;
  std::vector<std::complex<R>> spectrum;  // of the kernel, divided by its length
};

// One step of decimation in frequency: `blocks` transforms of length radix * span each become `radix` of length span.
template <class R>
struct Stage {
  int radix;
  Index blocks;
  Index span;
  std::array<std::vector<std::complex<R>>, 2> twiddles{};  // by Direction
  std::vector<std::complex<R>> roots{};                    // of an odd radix
  std::vector<Index> places{};                             // last stage only: where each block's first output goes
};

template <class R>
class Lines {
  using C = std::complex<R>;

 public:
  explicit Lines(Index length);

  // Transforms each row of x. The rows fill whole registers. y may be x.
  void transform(In<C> x, Out<C> y, Direction direction, R scale) const;

 private:
  void convolve(In<C> x, Out<C> y, Direction direction, R scale) const;

  std::vector<Stage<R>> stages_;
  std::unique_ptr<const Chirp<R>> chirp_;  // where the length has a large prime factor
  std::unique_ptr<const Lines> padded_;
};

}  // namespace argand::fft
