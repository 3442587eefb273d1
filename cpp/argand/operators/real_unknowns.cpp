#include "argand/kernels/vectors.hpp"
#include "argand/operators/algebra.hpp"

namespace argand {
namespace {

Structure on_reals(const Structure& of) {
  return {.cost = 4 * of.cost,
          .column_cost = 4 * of.column_cost,
          .stored = of.stored,
          .concurrent = of.concurrent,
          .isometry = of.isometry,
          .column_grid = of.column_grid,
          .bound = of.squared_norm_bound(),
          .accuracy = of.accuracy};
}

template <class R>
class RealUnknowns final : public Operator<R> {
  using C = std::complex<R>;

 public:
  explicit RealUnknowns(OperatorPtr<C> a)
      : Operator<R>(2 * a->rows(), a->cols(), on_reals(a->structure())), a_(std::move(a)) {}

  void apply(In<R> x, Out<R> y) const override {
    const Matrix<C> wide_x(x.rows(), x.cols());
    const Matrix<C> wide_y(a_->rows(), x.cols());
    convert(x, wide_x);
    a_->apply(wide_x, wide_y);
    copy(wide_y.as_real(), y);
  }

  void adjoint(In<R> y, Out<R> x) const override {
    through(y, x, [&](In<C> wide_y, Out<C> wide_x) { a_->adjoint(wide_y, wide_x); });
  }

  bool adjoint_and_norms(In<R> y, Out<R> x, Out<R> squared_norms) const override {
    bool known = false;
    through(y, x, [&](In<C> wide_y, Out<C> wide_x) { known = a_->adjoint_and_norms(wide_y, wide_x, squared_norms); });
    return known;
  }

  Gram<R> gram(In<R> weights) const override {
    const Matrix<R> shared(weights.rows() / 2);  // by the two parts of a sample
    for (Index i = 0; i < shared.rows(); ++i) {
      if (weights[2 * i] != weights[2 * i + 1]) return Operator<R>::gram(weights);
      shared[i] = weights[2 * i];
    }
    const auto inner = std::make_shared<Gram<C>>(a_->gram(shared));
    const auto product = [inner](In<R> x, Out<R> out) {
      const Matrix<C> wide_x(x.rows(), x.cols());
      const Matrix<C> wide_out(x.rows(), x.cols());
      convert(x, wide_x);
      inner->apply(wide_x, wide_out);
      take_real_part(wide_out, out);
    };
    return {.apply = product,
            .bound = inner->bound,
            .profile = std::move(inner->profile),
            .spectrum = std::move(inner->spectrum),
            .grid = inner->grid};
  }

  void columns(Indices which, Out<R> out) const override {
    const Matrix<C> wide(a_->rows(), out.cols());
    a_->columns(which, wide);
    copy(wide.as_real(), out);
  }

  OperatorPtr<float> in_single() const override {
    const auto a = a_->in_single();
    return a ? make_real_unknowns(a) : nullptr;
  }

 private:
  // x = the real part of adjoint(y).
  template <class Adjoint>
  void through(In<R> y, Out<R> x, const Adjoint& adjoint) const {
    const Matrix<C> wide_y(a_->rows(), y.cols());
    const Matrix<C> wide_x(a_->cols(), y.cols());
    if (!y.empty()) copy(y, wide_y.as_real());
    adjoint(wide_y, wide_x);
    take_real_part(wide_x, x);
  }

  static void take_real_part(In<C> wide, Out<R> x) {
    for (Index j = 0; j < x.cols(); ++j) x.col(j).array() = wide.col(j).array().real();
  }

  OperatorPtr<C> a_;
};

}  // namespace

template <class R>
OperatorPtr<R> make_real_unknowns(OperatorPtr<std::complex<R>> a) {
  return std::make_shared<RealUnknowns<R>>(std::move(a));
}

#define ARGAND_INSTANTIATE(R) template OperatorPtr<R> make_real_unknowns<R>(OperatorPtr<std::complex<R>>);
ARGAND_FOR_EACH_REAL(ARGAND_INSTANTIATE)

}  // namespace argand
