// Real maps share complex transforms in pairs: Re((d1 - i d2) * (x1 + i x2)) = d1 * x1 + d2 * x2, and the adjoint of
// that convolution takes a real y to both correlations at once.
#include "argand/operators/kinds.hpp"

#include "argand/kernels/columns.hpp"
#include "argand/kernels/entrywise.hpp"
#include "argand/kernels/fft.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/operators/grid.hpp"

namespace argand {
namespace {

template <class T>
class Convolution final : public Operator<T> {
  using R = Real<T>;
  using C = std::complex<R>;
  static constexpr Index kShared = kIsComplex<T> ? 1 : 2;  // maps in one transform

 public:
  Convolution(Fft<R> fft, In<T> filters, const Shape& support, const Shape& shape)
      : Operator<T>(fft.size(), fft.size() * filters.cols(), describe(fft, filters.cols(), shape)),
        fft_(std::move(fft)),
        filters_(filters),
        shape_(shape),
        taps_(std::ssize(shape), filters.rows()),
        spectra_(fft_.size(), ceil_div(filters.cols(), kShared)) {
    for (Index t = 0; t < filters.rows(); ++t) unravel(t, support, taps_.col(t));
    const Matrix<T> padded(fft_.size(), filters.cols());
    for (Index k = 0; k < filters.cols(); ++k) write_column(k * fft_.size(), padded.col(k));
    for (Index k = 0; k < spectra_.cols(); ++k) {
      const Out<C> spectrum = spectra_.col(k);
      const In<C> filter = pack(padded, k, spectrum);
      if (!kIsComplex<T>) spectrum.array() = spectrum.array().conjugate();
      fft_.forward(filter, spectrum, 1 / static_cast<double>(fft_.size()));
    }
  }

  void apply(In<T> x, Out<T> y) const override {
    for_each_column(x.cols(), this->structure().cost, [&](Index j) {
      const Matrix<C> packed(y.rows());
      const Matrix<C> term(y.rows());
      const Matrix<C> sum(y.rows());
      for (Index k = 0; k < spectra_.cols(); ++k) {
        fft_.forward(pack({x.col(j).data(), y.rows(), filters_.cols()}, k, packed), term);
        multiply_entries(spectra_.col(k), false, term, sum, k > 0);
      }
      invert(sum, term, y.col(j), 0);
    });
  }

  void adjoint(In<T> y, Out<T> x) const override {
    for_each_column(y.cols(), this->structure().cost, [&](Index j) {
      const Matrix<C> packed(y.rows());
      const Matrix<C> term(y.rows());
      const Matrix<C> spectrum(y.rows());
      fft_.forward(pack(y.col(j), 0, packed), spectrum);
      for (Index k = 0; k < spectra_.cols(); ++k) {
        multiply_entries(spectra_.col(k), true, spectrum, term);
        invert(term, packed, {x.col(j).data(), y.rows(), filters_.cols()}, k);
      }
    });
  }

  void columns(Indices which, Out<T> out) const override {
    for_each_column(out.cols(), static_cast<double>(out.rows()), [&](Index k) { write_column(which[k], out.col(k)); });
  }

  bool adjoint_and_norms(In<T> y, Out<T> x, Out<R> squared_norms) const override {
    Operator<T>::adjoint_and_norms(y, x, squared_norms);
    for (Index k = 0; k < filters_.cols(); ++k) {
      squared_norms.row_range(k * fft_.size(), fft_.size()).array() = static_cast<R>(squared_norm(filters_.col(k)));
    }
    return true;
  }

 private:
  static Structure describe(const Fft<R>& fft, Index count, const Shape& shape) {
    const auto transforms = static_cast<double>(kShared * (ceil_div(count, kShared) + 1));
    return {.cost = transforms * (fft.cost() + 3 * static_cast<double>(fft.size())),
            .row_grid = shape,
            .column_grid = count == 1 ? shape : Shape{}};
  }

  // The input of transform k, from the columns of `maps`. Real ones are packed into `buffer`.
  static In<C> pack(In<T> maps, Index k, Out<C> buffer) {
    if constexpr (kIsComplex<T>) {
      return maps.col(k);
    } else {
      const bool paired = 2 * k + 1 < maps.cols();
      R* const parts = buffer.reals();
      for (Index i = 0; i < maps.rows(); ++i) {
        parts[2 * i] = maps(i, 2 * k);
        parts[2 * i + 1] = paired ? maps(i, 2 * k + 1) : 0;
      }
      return buffer;
    }
  }

  // The reverse, for the backward transform of `spectrum`.
  void invert(In<C> spectrum, Out<C> buffer, Out<T> maps, Index k) const {
    if constexpr (kIsComplex<T>) {
      fft_.backward(spectrum, maps.col(k));
    } else {
      fft_.backward(spectrum, buffer);
      for (Index part = 0; part < 2 && 2 * k + part < maps.cols(); ++part) {
        for (Index i = 0; i < maps.rows(); ++i) maps(i, 2 * k + part) = buffer.reals()[2 * i + part];
      }
    }
  }

  // A filter, moved to the coefficient's position.
  void write_column(Index j, Out<T> out) const {
    const Matrix<Index> origin(taps_.rows());
    unravel(j % out.rows(), shape_, origin);
    set_zero(out);
    for (Index t = 0; t < taps_.cols(); ++t) {
      Index place = 0;
      for (Index axis = 0; axis < origin.rows(); ++axis) {
        const Index at = origin[axis] + taps_(axis, t);
        place = place * shape_[axis] + at - (at < shape_[axis] ? 0 : shape_[axis]);
      }
      out[place] = filters_(t, j / out.rows());
    }
  }

  Fft<R> fft_;
  In<T> filters_;
  Shape shape_;
  Matrix<Index> taps_;  // the coordinates of each entry of a filter
  Matrix<C> spectra_;   // divided by the size
};

}  // namespace

template <class T>
OperatorPtr<T> make_convolution(In<T> filters, const Shape& support, const Shape& shape) {
  return std::make_shared<Convolution<T>>(Fft<Real<T>>(shape), filters, support, shape);
}

#define ARGAND_INSTANTIATE(T) template OperatorPtr<T> make_convolution(In<T>, const Shape&, const Shape&);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
