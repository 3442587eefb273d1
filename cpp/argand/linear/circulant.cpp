#include "argand/linear/circulant.hpp"

#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/linear/floors.hpp"

namespace argand {

template <class T>
Matrix<Real<T>> Circulant<T>::spectrum_of(LinearMap<T> map) const {
  const auto impulse = zeros<T>(fft_.size());
  const Matrix<T> response(fft_.size());
  impulse[0] = 1;
  map(impulse, response);
  const auto values = converted<std::complex<R>>(response);
  fft_.forward(values, values);
  const double noise = kLongRounding * kEpsilon<T> * largest_part(values);
  Matrix<R> spectrum(fft_.size());
  for (Index i = 0; i < fft_.size(); ++i) spectrum[i] = values[i].real() > noise ? values[i].real() : 0;
  return spectrum;
}

template <class T>
void Circulant<T>::apply(In<R> spectrum, In<T> x, Out<T> y) const {
  const auto filter = [&](In<std::complex<R>> in, Out<std::complex<R>> out) {
    fft_.forward(in, out);
    scale_rows(out, spectrum.data(), false, out);
    fft_.backward(out, out, 1 / static_cast<double>(fft_.size()));
  };
  if constexpr (kIsComplex<T>) {
    filter(x, y);
  } else {
    const auto values = converted<std::complex<R>>(x);
    filter(values, values);
    for (Index i = 0; i < y.rows(); ++i) y[i] = values[i].real();
  }
}

ARGAND_FOR_EACH_SCALAR(ARGAND_CLASS, Circulant)

}  // namespace argand
