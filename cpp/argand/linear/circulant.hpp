// Hermitian positive semidefinite maps that are circular convolutions on one grid, which the FFT diagonalises.
#pragma once

#include "argand/kernels/conjugate_gradient.hpp"
#include "argand/kernels/fft.hpp"
#include "argand/operators/operator.hpp"

namespace argand {

template <class T>
class Circulant {
  using R = Real<T>;

 public:
  explicit Circulant(const Shape& grid) : fft_(grid) {}

  // The eigenvalues of `map`. Those that are only rounding error are 0.
  Matrix<R> spectrum_of(LinearMap<T> map) const;

  // y = the convolution with these eigenvalues, applied to the vector x.
  void apply(In<R> spectrum, In<T> x, Out<T> y) const;

 private:
  Fft<R> fft_;
};

}  // namespace argand
