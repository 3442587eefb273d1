#include "argand/kernels/undecimated.hpp"
#include "argand/kernels/variation.hpp"
#include "argand/kernels/vectors.hpp"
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

  double ascend(In<T> x, const Ascent& ascent, Out<T> q) const override {
    const Matrix<T> moved = image(x);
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
  static typename PriorTerm<T>::Traits describe(const Operator<T>& f, const Penalty<T>& penalty) {
    double squared_weights = 0;
    for (Index g = 0; g < penalty.blocks(); ++g) squared_weights += square(penalty.weight(g));
    const double isometry = f.structure().isometry;
    return {.rows = f.rows(),
            .squared_weights = squared_weights,
            .identity = isometry > 0 ? isometry : Majorant<T>(f.gram({}), f.cols()).bound,
            .exact = isometry > 0 && penalty.unpenalised().empty(),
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
                                        Index levels) {
  const Undecimated<T> frame(shape, axes, scaling, levels);
  typename PriorTerm<T>::Traits traits{.rows = frame.bands() * frame.size(), .squared_weights = 0, .identity = 1};
  for (Index band = 0; band < frame.bands(); ++band)
    traits.squared_weights += square(frame.weight(band)) * frame.size();
  return std::make_unique<Fused<T, Undecimated<T>>>(frame, traits);
}

template <class T>
PriorTermPtr<T> PriorTerms<T>::variation(const Shape& shape, const Shape& axes, bool isotropic, bool periodic) {
  const Index rows = size_of(shape) * std::ssize(axes);
  const typename PriorTerm<T>::Traits traits{rows, static_cast<double>(isotropic ? size_of(shape) : rows), 0, axes,
                                             periodic};
  return std::make_unique<Fused<T, Variation<T>>>(Variation<T>(shape, axes, isotropic, periodic), traits);
}

template <class T>
PriorTermPtr<T> PriorTerms<T>::sparsity(OperatorPtr<T> f, Penalty<T> penalty) {
  return std::make_unique<Sparsity<T>>(std::move(f), std::move(penalty));
}

ARGAND_FOR_EACH_SCALAR(ARGAND_STRUCT, PriorTerms)

}  // namespace argand
