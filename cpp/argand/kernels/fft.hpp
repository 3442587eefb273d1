// The discrete Fourier transform of any length, in any number of dimensions.
//
// It is our own because the matrix-free solvers are bounded by it. pocketfft allocates in every call, and leaves a
// single line scalar; FFTW's licence rules it out. Here a long line is folded into a matrix (Bailey's four-step
// method), so that every transform becomes a few passes over many short lines, which fill registers and share out
// among threads. bench/fft.py compares it with SciPy's.
#pragma once

#include <memory>
#include <vector>

#include "argand/kernels/fft_pass.hpp"

namespace argand {

// A plan for arrays of one shape in C order, each a column of x and y. It is immutable, and threads may share it.
template <class R>
class Fft {
  using C = std::complex<R>;

 public:
  // Chosen entries of the array, in the form that the plan reaches fastest.
  struct Selection {
    fft::Picks first;          // for the first pass
    fft::Picks second;         // for the second of a folded line
    std::vector<Index> plain;  // or neither, where no pass can reach them
  };

  // Along all the axes that are not `skipped`.
  explicit Fft(const std::vector<Index>& shape, const std::vector<bool>& skipped = {});

  Index size() const { return size_; }
  Index points() const { return points_; }  // of each transform in the array
  bool whole() const { return points_ == size_; }

  // Of one transform, in multiply-adds of a dense product.
  double cost() const;

  // y[k] = scale * the sum of x[j] exp(-2 pi i j k / n), with +2 pi i backwards. y may be x.
  void transform(In<C> x, Out<C> y, Direction direction, double scale) const;
  void forward(In<C> x, Out<C> y, double scale = 1) const { transform(x, y, Direction::kForward, scale); }
  void backward(In<C> x, Out<C> y, double scale = 1) const { transform(x, y, Direction::kBackward, scale); }

  // The vector x = the opposite transform of (spectrum times its transform). arrange() must have reordered the
  // spectrum.
  void filter(Out<C> x, const R* spectrum, Direction direction) const;
  void arrange(R* spectrum) const;

  // `chosen` holds flat indices, which may repeat.
  Selection select(Indices chosen) const;

  // y = the chosen entries of the transform of x.
  void transform_and_pick(In<C> x, const Selection& chosen, Out<C> y, Direction direction, double scale) const;

  // y = the transform of the array that holds x at the chosen entries, summed where they repeat, and 0 elsewhere.
  void place_and_transform(In<C> x, const Selection& chosen, Out<C> y, Direction direction, double scale) const;

 private:
  // An axis whose lines are too few or too long to go side by side: each is transformed on its own.
  struct LongAxis {
    std::unique_ptr<const Fft> line;
    Index stride;
  };

  bool ends_along() const {
    return long_axes_.empty() && !passes_.empty() && passes_.back().layout() == fft::Layout::kAlong;
  }
  void run(In<C> x, Out<C> y, Direction direction, R scale, const fft::Picks* placed, const fft::Picks* picked) const;
  void sweep(const C* x, C* y, Direction direction, R scale, const fft::Picks* placed, const fft::Picks* picked) const;
  void sweep_long(const LongAxis& axis, const C* x, C* y, Direction direction, R scale) const;
  void convolve(In<C> x, Out<C> y, Direction direction, R scale) const;

  Index size_ = 1;
  Index points_ = 1;
  bool folded_ = false;  // one line as a matrix: two passes, in a fixed order
  bool fused_ = true;    // the first pass runs along the first axis, and can place and pick entries itself
  std::vector<fft::Pass<R>> passes_;
  std::vector<LongAxis> long_axes_;
  std::unique_ptr<const fft::Chirp<R>> chirp_;  // for one line that will not fold, which has no passes
  std::unique_ptr<const Fft> padded_;
};

}  // namespace argand
