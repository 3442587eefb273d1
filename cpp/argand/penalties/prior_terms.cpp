#include "argand/kernels/undecimated.hpp"
#include "argand/kernels/variation.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/linear/floors.hpp"
#include "argand/linear/majorant.hpp"
#include "argand/operators/grid.hpp"
#include "argand/penalties/prior.hpp"

namespace argand {
namespace {

template <class T, class Kernel>
class Fused final : public PriorTerm<T> {
 public:
  Fused(Kernel kernel, typename PriorTerm<T>::Traits traits)
      : PriorTerm<T>(std::move(traits)), kernel_(std::move(kernel)) {}

  double value(In<T> x) const override { return kernel_.value(x); }
  double ascend(In<T> x, const Ascent& ascent, Out<T> q) const override { return kernel_.ascend(x, ascent, q); }
  void adjoint(In<T> q, Out<T> back, bool add) const override { kernel_.adjoint(q, back, add); }

 private:
  Kernel kernel_;
};

template <class T>
class Sparsity final : public PriorTerm<T> {
 public:
  Sparsity(OperatorPtr<T> f, Penalty<T> penalty)
      : PriorTerm<T>(describe(*f, penalty)), f_(std::move(f)), penalty_(std::move(penalty)) {}

  double value(In<T> x) const override { return penalty_.value(image(x)); }

  double ascend(In<T> x, const Ascent& ascent, Out<T> q) const override { return ascend_by_row(x, ascent, {}, q); }

  // As in an interior-point method, a block's step is about its slack in the dual over its size in the primal. So the
  // blocks that end at 0 get there at once, and the others move freely.
  void scale_steps(In<T> x, In<T> q, const Ascent& ascent, double most, Out<double> scales) const override {
    const Matrix<T> coefficients = image(x);
    const Matrix<Real<T>> sizes(penalty_.blocks());
    const Matrix<Real<T>> duals(penalty_.blocks());
    penalty_.squared_norms(coefficients, sizes);
    penalty_.squared_norms(q, duals);
    const double typical = penalty_.value(coefficients) / this->traits.squared_weights;
    for (Index row = 0; row < scales.rows(); ++row) {
      const Index block = penalty_.block_of(row);
      const double weight = penalty_.weight(block);
      const double slack =
          std::max(ascent.limit * weight - std::sqrt(duals[block]), 0.0) + kMargin * ascent.limit * weight;
      const double size = std::sqrt(sizes[block]) + kMargin * typical * weight;
      scales[row] = (kStep * slack < most * size ? kStep * slack / size : most) / ascent.rho;
    }
  }

  double ascend_by_row(In<T> x, const Ascent& ascent, In<double> scales, Out<T> q) const override {
    const Matrix<T> moved = image(x);
    for (Index row = 0; row < scales.rows(); ++row) moved[row] *= static_cast<Real<T>>(scales[row]);
    const Matrix<T> excess(q.rows());
    combine(1, q, ascent.rho, moved, moved);
    penalty_.shrink(moved, ascent.limit, excess);
    combine(1, moved, -1, excess, excess);
    combine(1 - ascent.relaxation, q, ascent.relaxation, excess, q);
    for (const Index row : penalty_.unpenalised()) q[row] = 0;
    return penalty_.dual_norm(moved);
  }

  void adjoint(In<T> q, Out<T> back, bool add) const override {
    const Matrix<T> own(add ? back.rows() : 0);
    f_->adjoint(q, add ? Out<T>(own) : back);
    if (add) combine(1, back, 1, own, back);
  }

 private:
  static constexpr double kStep = 0.1;
  static constexpr double kMargin = 0.01;  // of the typical slack and size, which keeps the steps finite

  static typename PriorTerm<T>::Traits describe(const Operator<T>& f, const Penalty<T>& penalty) {
    double squared_weights = 0;
    for (Index g = 0; g < penalty.blocks(); ++g) squared_weights += square(penalty.weight(g));
    const double isometry = f.structure().isometry;
    const double identity = isometry > 0 ? isometry : Majorant<T>(f.gram({}), f.cols()).bound;
    const bool exact = isometry > 0 && penalty.unpenalised().empty();
    const auto ignores_mean = [&] {
      const Matrix<T> ones(f.cols());
      const Matrix<T> image(f.rows());
      ones.array() = T{1};
      f.apply(ones, image);
      return penalty.value(image) <= kLongRounding * kEpsilon<T> * std::sqrt(identity * squared_weights) * norm(ones);
    };
    return {.rows = f.rows(),
            .squared_weights = squared_weights,
            .identity = identity,
            .exact = exact,
            .ignores_mean = !exact && ignores_mean(),
            .scales_steps = !exact,
            .concurrent = f.structure().concurrent};
  }

  Matrix<T> image(In<T> x) const {
    Matrix<T> y(f_->rows());
    f_->apply(x, y);
    return y;
  }

  OperatorPtr<T> f_;
  Penalty<T> penalty_;
};

}  // namespace

template <class T>
PriorTermPtr<T> PriorTerms<T>::wavelets(const Shape& shape, const Shape& axes, std::span<const double> scaling,
                                        Index levels, bool coarse) {
  const Undecimated<T> frame(shape, axes, scaling, levels, coarse);
  typename PriorTerm<T>::Traits traits{.rows = frame.bands() * frame.size(),
                                       .squared_weights = 0,
                                       .identity = 1,
                                       .exact = coarse,
                                       .ignores_mean = !coarse};
  for (Index band = 0; band < frame.bands(); ++band)
    traits.squared_weights += square(frame.weight(band)) * frame.size();
  return std::make_unique<Fused<T, Undecimated<T>>>(frame, traits);
}

template <class T>
PriorTermPtr<T> PriorTerms<T>::variation(const Shape& shape, const Shape& axes, bool isotropic, bool periodic) {
  const Index rows = size_of(shape) * std::ssize(axes);
  const typename PriorTerm<T>::Traits traits{.rows = rows,
                                             .squared_weights = static_cast<double>(isotropic ? size_of(shape) : rows),
                                             .axes = axes,
                                             .periodic = periodic,
                                             .ignores_mean = true};
  return std::make_unique<Fused<T, Variation<T>>>(Variation<T>(shape, axes, isotropic, periodic), traits);
}

template <class T>
PriorTermPtr<T> PriorTerms<T>::sparsity(OperatorPtr<T> f, Penalty<T> penalty) {
  return std::make_unique<Sparsity<T>>(std::move(f), std::move(penalty));
}

ARGAND_FOR_EACH_SCALAR(ARGAND_STRUCT, PriorTerms)

}  // namespace argand
