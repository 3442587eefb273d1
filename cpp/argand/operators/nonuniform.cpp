#include "argand/operators/nonuniform.hpp"

#include <new>

#include "argand/kernels/columns.hpp"
#include "argand/kernels/toeplitz.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/operators/grid.hpp"

namespace argand {
namespace {

using Z = std::complex<double>;

constexpr double kEntryCost = 40;  // of a sine and a cosine
constexpr double kUneven = 8;      // the range of a spectrum from which it pays to precondition
constexpr int kOutOfMemory = 11;   // among FINUFFT's error codes

template <class R>
class Nonuniform final : public Operator<std::complex<R>> {
  using C = std::complex<R>;

 public:
  explicit Nonuniform(const NonuniformPlan& plan)
      : Operator<C>(plan.angles.rows(), size_of(plan.shape),
                    {.cost = plan.cost,
                     .column_cost = kEntryCost * static_cast<double>(plan.angles.rows()),
                     .accuracy = plan.accuracy}),
        plan_(plan),
        axes_(std::ssize(plan.shape)),
        scale_(1 / std::sqrt(static_cast<double>(this->cols()))) {}

  void apply(In<C> x, Out<C> y) const override { transform(x, y, false); }
  void adjoint(In<C> y, Out<C> x) const override { transform(y, x, true); }

  Gram<C> gram(In<R> weights) const override {
    const Matrix<C> lags = lags_of(weights);
    const auto toeplitz = std::make_shared<const Toeplitz<R>>(plan_.shape, lags);
    const auto product = [toeplitz](In<C> x, Out<C> out) {
      for (Index j = 0; j < x.cols(); ++j) toeplitz->apply(x.col(j), out.col(j));
    };
    Matrix<R> spectrum = nearest_spectrum(lags);
    spectrum.array() += weights.empty() ? 1 : weights.array().mean();  // a sample with no neighbour has its own weight
    if (!(spectrum.array().maxCoeff() > kUneven * spectrum.array().minCoeff())) return {product};
    return {.apply = product, .spectrum = std::move(spectrum), .grid = plan_.shape};
  }

  void columns(Indices which, Out<C> out) const override {
    for_each_column(out.cols(), this->structure().column_cost, [&](Index j) {
      const Matrix<Index> k(axes_);
      unravel(which[j], plan_.shape, k);
      for (Index axis = 0; axis < axes_; ++axis) k[axis] -= plan_.shape[axis] / 2;
      for (Index i = 0; i < out.rows(); ++i) out(i, j) = C(scale_ * phase(i, k));
    });
  }

  bool adjoint_and_norms(In<C> y, Out<C> x, Out<R> squared_norms) const override {
    Operator<C>::adjoint_and_norms(y, x, squared_norms);
    squared_norms.array() = static_cast<R>(static_cast<double>(this->rows()) * square(scale_));
    return true;
  }

  // The entries of A^H diag(weights) A by their lag, as Toeplitz takes them. Each column is one adjoint.
  Matrix<C> lags_of(In<R> weights) const {
    Matrix<C> lags(this->cols(), Toeplitz<R>::columns_of_lags(axes_));
    for_each_column(lags.cols(), plan_.cost, [&](Index column) {
      const Matrix<Index> shift = shift_to_lags(column);
      const Matrix<C> samples(this->rows());
      for (Index i = 0; i < this->rows(); ++i)
        samples[i] = C(scale_ * (weights.empty() ? 1.0 : weights[i]) * std::conj(phase(i, shift)));
      adjoint(samples, lags.col(column));
    });
    return lags;
  }

  // a A^H A a^H for each row a: a sum over the lags, each as often as it occurs.
  void density(Out<R> out) const {
    const Matrix<C> lags = lags_of({});
    const Matrix<R> parts(this->rows(), lags.cols());
    for_each_column(lags.cols(), plan_.cost, [&](Index column) {
      count_lags(column, lags.col(column));
      const Matrix<Index> shift = shift_to_lags(column);
      const Matrix<C> samples(this->rows());
      apply(lags.col(column), samples);
      for (Index i = 0; i < this->rows(); ++i)
        parts(i, column) = static_cast<R>(2 * scale_ * (Z(samples[i]) * phase(i, shift)).real());
    });
    set_zero(out);
    add_up<R>(parts, out);
    out.array() = out.array().max(R{1});
  }

 private:
  // The same sum at the grid's own frequencies, which is T. Chan's (1988) circulant. It spoils the lags.
  Matrix<R> nearest_spectrum(Out<C> lags) const {
    for (Index column = 0; column < lags.cols(); ++column) count_lags(column, lags.col(column));
    add_up<C>(lags.col_range(1, lags.cols() - 1), lags.col(0));
    Fft<R>(plan_.shape).forward(lags.col(0), lags.col(0), 2 * square(scale_));
    Matrix<R> spectrum(this->cols());
    spectrum.array() = lags.col(0).array().real().max(R{0});
    return spectrum;
  }

  // exp(i angle . k) at one point.
  Z phase(Index point, In<Index> k) const {
    double angle = 0;
    for (Index axis = 0; axis < axes_; ++axis) angle += plan_.angles(point, axis) * static_cast<double>(k[axis]);
    return std::polar(1.0, angle);
  }

  // What turns the transform's centred indices into the lags of this column.
  Matrix<Index> shift_to_lags(Index column) const {
    Matrix<Index> shift(axes_);
    for (Index axis = 0; axis < axes_; ++axis)
      shift[axis] = plan_.shape[axis] / 2 - (Toeplitz<R>::is_negative(column, axis) ? plan_.shape[axis] : 0);
    return shift;
  }

  // Multiplies each lag by how often it occurs, or by half of that where its mirror image is held too.
  void count_lags(Index column, Out<C> lags) const {
    for (Index axis = 0; axis < axes_; ++axis) {
      const Index n = plan_.shape[axis];
      const Index stride = size_of(plan_.shape, axis + 1);
      for (Index slab = 0; slab < lags.rows() / stride; ++slab) {
        const auto count = static_cast<R>(Toeplitz<R>::is_negative(column, axis) ? slab % n : n - slab % n);
        lags.row_range(slab * stride, stride).parts() *= axis == 0 && slab == 0 ? count / 2 : count;
      }
    }
  }

  void transform(In<C> from, Out<C> to, bool adjoint) const {
    for_each_column(from.cols(), plan_.cost, [&](Index j) {
      checkpoint();
      const Matrix<Z> in(from.rows());
      const Matrix<Z> out(to.rows());
      in.parts() = scale_ * from.col(j).parts().template cast<double>();
      const int failure =
          adjoint ? plan_.adjoint(plan_.plan, in.data(), out.data()) : plan_.forward(plan_.plan, out.data(), in.data());
      if (failure == kOutOfMemory) throw std::bad_alloc();
      if (failure != 0) throw std::runtime_error("FINUFFT failed with its error code " + std::to_string(failure));
      to.col(j).parts() = out.parts().template cast<R>();
    });
  }

  NonuniformPlan plan_;
  Index axes_;
  double scale_;
};

}  // namespace

template <class R>
OperatorPtr<std::complex<R>> make_nonuniform(const NonuniformPlan& plan) {
  return std::make_shared<Nonuniform<R>>(plan);
}

void nonuniform_density(const NonuniformPlan& plan, Out<double> out) { Nonuniform<double>(plan).density(out); }

#define ARGAND_INSTANTIATE(R) template OperatorPtr<std::complex<R>> make_nonuniform<R>(const NonuniformPlan&);
ARGAND_FOR_EACH_REAL(ARGAND_INSTANTIATE)

}  // namespace argand
