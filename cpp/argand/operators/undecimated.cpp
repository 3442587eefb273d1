#include "argand/kernels/undecimated.hpp"

#include "argand/operators/kinds.hpp"

namespace argand {
namespace {

template <class T>
class UndecimatedWavelet final : public Operator<T> {
 public:
  UndecimatedWavelet(Undecimated<T> frame, Index rows)
      : Operator<T>(rows, frame.size(), {.cost = static_cast<double>(rows * frame.taps()), .isometry = 1}),
        frame_(std::move(frame)) {}

  void apply(In<T> x, Out<T> y) const override {
    for (Index j = 0; j < x.cols(); ++j) frame_.analyse(x.col(j), y.col(j));
  }

  void adjoint(In<T> y, Out<T> x) const override {
    for (Index j = 0; j < x.cols(); ++j) frame_.adjoint(y.col(j), x.col(j));
  }

 private:
  Undecimated<T> frame_;
};

}  // namespace

template <class T>
OperatorPtr<T> make_undecimated(const Shape& shape, const Shape& axes, std::span<const double> scaling, Index levels) {
  const Undecimated<T> frame(shape, axes, scaling, levels);
  return std::make_shared<UndecimatedWavelet<T>>(frame, frame.size() * frame.bands());
}

#define ARGAND_INSTANTIATE(T) \
  template OperatorPtr<T> make_undecimated<T>(const Shape&, const Shape&, std::span<const double>, Index);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
