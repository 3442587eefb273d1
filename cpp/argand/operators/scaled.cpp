#include "argand/kernels/vectors.hpp"
#include "argand/operators/algebra.hpp"

namespace argand {
namespace {

Structure scaled(Structure structure, double factor) {
  structure.coisometry *= square(factor);
  structure.isometry *= square(factor);
  structure.bound *= square(factor);
  return structure;
}

// Other Gram matrices are left to the defaults, which scale the columns first: A's own might overflow.
template <class T>
class Scaled final : public Operator<T> {
 public:
  Scaled(OperatorPtr<T> a, double factor)
      : Operator<T>(a->rows(), a->cols(), scaled(a->structure(), factor)), a_(std::move(a)), factor_(factor) {}

  void apply(In<T> x, Out<T> y) const override {
    a_->apply(x, y);
    scale(factor_, y, y);
  }

  void adjoint(In<T> y, Out<T> x) const override {
    a_->adjoint(y, x);
    scale(factor_, x, x);
  }

  Gram<T> gram(In<Real<T>> weights) const override {
    if (!safe_in_single(factor_)) return Operator<T>::gram(weights);
    const Matrix<Real<T>> scaled(this->rows());
    scaled.array() = static_cast<Real<T>>(square(factor_));
    if (!weights.empty()) scaled.array() *= weights.array();
    return a_->gram(scaled);
  }

  void columns(Indices which, Out<T> out) const override {
    a_->columns(which, out);
    scale(factor_, out, out);
  }

  bool adjoint_and_norms(In<T> y, Out<T> x, Out<Real<T>> squared_norms) const override {
    const bool known = a_->adjoint_and_norms(y, x, squared_norms);
    scale(factor_, x, x);
    if (known) scale(square(factor_), squared_norms, squared_norms);
    return known;
  }

  OperatorPtr<Narrow<T>> in_single() const override {
    const auto a = safe_in_single(factor_) ? a_->in_single() : nullptr;
    return a ? make_scaled(a, factor_) : nullptr;
  }

 private:
  OperatorPtr<T> a_;
  double factor_;
};

}  // namespace

template <class T>
OperatorPtr<T> make_scaled(OperatorPtr<T> a, double factor) {
  return std::make_shared<Scaled<T>>(std::move(a), factor);
}

#define ARGAND_INSTANTIATE(T) template OperatorPtr<T> make_scaled(OperatorPtr<T>, double);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
