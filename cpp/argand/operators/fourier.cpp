#include <numeric>

#include "argand/kernels/columns.hpp"
#include "argand/kernels/convolver.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/operators/grid.hpp"
#include "argand/operators/kinds.hpp"

namespace argand {
namespace {

template <class R>
Structure describe(const Shape& shape, std::optional<Indices> keep, const Fft<R>& fft) {
  Structure structure{.cost = fft.cost(), .coisometry = 1, .isometry = 1, .column_grid = fft.whole() ? shape : Shape{}};
  if (!keep) return structure;
  std::vector<int> counts(size_of(shape));
  for (const Index index : *keep) ++counts[index];
  const auto [fewest, most] = std::ranges::minmax(counts);
  structure.coisometry = most == 1 ? 1 : 0;
  structure.isometry = fewest == most ? most : 0;
  structure.bound = most;
  return structure;
}

template <class R>
class Fourier final : public Operator<std::complex<R>> {
  using C = std::complex<R>;

 public:
  Fourier(Fft<R> fft, const Shape& shape, std::vector<bool> skipped, std::optional<Indices> keep, bool inverse)
      : Operator<C>(keep ? std::ssize(*keep) : fft.size(), fft.size(), describe(shape, keep, fft)),
        fft_(std::move(fft)),
        shape_(shape),
        skipped_(std::move(skipped)),
        direction_(inverse ? Direction::kBackward : Direction::kForward),
        scale_(1 / std::sqrt(static_cast<double>(fft_.points()))),
        period_(std::reduce(shape.begin(), shape.end(), Index{1}, [](Index a, Index b) { return std::lcm(a, b); })),
        roots_(period_) {
    if (!keep) return;
    keep_.assign(keep->begin(), keep->end());
    selection_ = fft_.select(*keep);
  }

  void apply(In<C> x, Out<C> y) const override {
    keep_.empty() ? fft_.transform(x, y, direction_, scale_)
                  : fft_.transform_and_pick(x, selection_, y, direction_, scale_);
  }

  void adjoint(In<C> y, Out<C> x) const override {
    keep_.empty() ? fft_.transform(y, x, opposite(direction_), scale_)
                  : fft_.place_and_transform(y, selection_, x, opposite(direction_), scale_);
  }

  // A convolution, whose spectrum is the weight at each frequency.
  Gram<C> gram(In<R> weights) const override {
    const auto spectrum = zeros<R>(this->cols());
    for (Index i = 0; i < this->rows(); ++i) spectrum[keep_.empty() ? i : keep_[i]] += weights.empty() ? 1 : weights[i];
    const auto convolver = std::make_shared<const Convolver<R>>(shape_, skipped_, spectrum, direction_);
    const auto product = [convolver](In<C> x, Out<C> out) {
      for (Index j = 0; j < x.cols(); ++j) convolver->apply(x.col(j), {}, out.col(j));
    };
    return {.apply = product, .bound = largest_part(spectrum), .convolver = convolver};
  }

  // An entry is the root of unity whose power is the inner product of its row's and its column's coordinates.
  void columns(Indices which, Out<C> out) const override {
    if (!fft_.whole() || period_ > Index{1} << 31) return Operator<C>::columns(which, out);  // powers would overflow
    const Matrix<Index> rows = row_coordinates();
    const double reciprocal = 1 / static_cast<double>(period_);
    const double sign = direction_ == Direction::kForward ? 1 : -1;
    for_each_column(out.cols(), 8.0 * static_cast<double>(out.rows()), [&](Index k) {
      const Matrix<Index> steps(rows.rows());
      unravel(which[k], shape_, steps);
      for (Index axis = 0; axis < steps.rows(); ++axis) steps[axis] *= period_ / shape_[axis];
      for (Index i = 0; i < out.rows(); ++i) {
        Index power = 0;
        for (Index axis = 0; axis < steps.rows(); ++axis) power += rows(axis, i) * steps[axis];
        power -= period_ * static_cast<Index>(static_cast<double>(power) * reciprocal);  // faster than %
        power += power < 0 ? period_ : power >= period_ ? -period_ : 0;
        const std::complex<double> entry = scale_ * roots_(power);
        out(i, k) = C(static_cast<R>(entry.real()), static_cast<R>(sign * entry.imag()));
      }
    });
  }

  bool adjoint_and_norms(In<C> y, Out<C> x, Out<R> squared_norms) const override {
    Operator<C>::adjoint_and_norms(y, x, squared_norms);
    squared_norms.array() = static_cast<R>(static_cast<double>(this->rows()) / static_cast<double>(this->cols()));
    return fft_.whole() || keep_.empty();
  }

  // Entry (i, j) is the transform of the weights at the difference of the two frequencies.
  void row_gram(In<R> weights, Out<C> out) const override {
    if (!fft_.whole()) return Operator<C>::row_gram(weights, out);
    const Matrix<C> lags(this->cols());
    if (weights.empty()) {
      set_zero(lags);
      lags[0] = 1;
    } else {
      convert(weights, lags);
      fft_.transform(lags, lags, direction_, square(scale_));
    }
    fill_by_lag(row_coordinates(), lags, out);
  }

  void column_gram(Out<C> out) const override {
    if (!fft_.whole()) return Operator<C>::column_gram(out);
    const Matrix<C> constant(this->rows());
    const Matrix<C> lags(this->cols());
    constant.array() = C(static_cast<R>(scale_));
    adjoint(constant, lags);
    fill_by_lag(coordinates({}, this->cols()), lags, out);
  }

  OperatorPtr<Narrow<C>> in_single() const override {
    return std::make_shared<Fourier<float>>(Fft<float>(shape_, skipped_), shape_, skipped_,
                                            keep_.empty() ? std::nullopt : std::optional<Indices>(keep_),
                                            direction_ == Direction::kBackward);
  }

 private:
  // One column for each of the flat indices, or for 0, 1, ... if there are none.
  Matrix<Index> coordinates(Indices flat, Index count) const {
    Matrix<Index> result(std::ssize(shape_), count);
    for (Index i = 0; i < count; ++i) unravel(flat.empty() ? i : flat[i], shape_, result.col(i));
    return result;
  }

  Matrix<Index> row_coordinates() const { return coordinates(keep_, this->rows()); }

  // The lower triangle of out(i, j) = lags[at(i) - at(j)], on the periodic grid.
  void fill_by_lag(In<Index> at, In<C> lags, Out<C> out) const {
    for_each_column(out.cols(), static_cast<double>(out.rows()), [&](Index j) {
      for (Index i = j; i < out.rows(); ++i) {
        Index lag = 0;
        for (Index axis = 0; axis < at.rows(); ++axis) {
          const Index difference = at(axis, i) - at(axis, j);
          lag = lag * shape_[axis] + difference + (difference < 0 ? shape_[axis] : 0);
        }
        out(i, j) = lags[lag];
      }
    });
  }

  Fft<R> fft_;
  Shape shape_;
  std::vector<bool> skipped_;
  Direction direction_;
  double scale_;
  Index period_;  // every entry is a power of this root of unity
  Roots roots_;
  std::vector<Index> keep_;  // empty where all are kept
  typename Fft<R>::Selection selection_;
};

}  // namespace

template <class R>
OperatorPtr<std::complex<R>> make_fourier(const Shape& shape, const Shape& axes, std::optional<Indices> keep,
                                          bool inverse) {
  std::vector<bool> skipped(shape.size(), true);
  for (const Index axis : axes) skipped[axis] = false;
  return std::make_shared<Fourier<R>>(Fft<R>(shape, skipped), shape, skipped, keep, inverse);
}

#define ARGAND_INSTANTIATE(R) \
  template OperatorPtr<std::complex<R>> make_fourier<R>(const Shape&, const Shape&, std::optional<Indices>, bool);
ARGAND_FOR_EACH_REAL(ARGAND_INSTANTIATE)

}  // namespace argand
