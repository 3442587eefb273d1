#include "argand/kernels/columns.hpp"
#include "argand/operators/algebra.hpp"
#include "argand/operators/grid.hpp"

namespace argand {
namespace {

// The places of the entries whose index is 0 along all the axes but the `chosen` ones, or but the others.
std::vector<Index> offsets_of(const Shape& shape, const Shape& axes, bool chosen) {
  std::vector<Index> offsets{0};
  for (Index axis = 0; axis < std::ssize(shape); ++axis) {
    if ((std::ranges::count(axes, axis) > 0) != chosen) continue;
    const Index stride = size_of(shape, axis + 1);
    for (const Index first : std::exchange(offsets, {})) {
      for (Index i = 0; i < shape[axis]; ++i) offsets.push_back(first + i * stride);
    }
  }
  return offsets;
}

Structure describe(const Structure& of, Index size, Index copies) {
  constexpr double kCopyCost = 4;  // for each entry, there and back
  return {.cost = of.cost * static_cast<double>(copies) + kCopyCost * static_cast<double>(size),
          .concurrent = of.concurrent,
          .coisometry = of.coisometry,
          .isometry = of.isometry,
          .bound = of.bound,
          .accuracy = of.accuracy};
}

template <class T>
class Along final : public Operator<T> {
 public:
  Along(OperatorPtr<T> a, const Shape& shape, const Shape& axes)
      : Operator<T>(size_of(shape), size_of(shape),
                    describe(a->structure(), size_of(shape), size_of(shape) / a->cols())),
        a_(std::move(a)),
        within_(offsets_of(shape, axes, true)),
        between_(offsets_of(shape, axes, false)) {}

  void apply(In<T> x, Out<T> y) const override { run(&Operator<T>::apply, x, y); }
  void adjoint(In<T> y, Out<T> x) const override { run(&Operator<T>::adjoint, y, x); }

 private:
  void run(void (Operator<T>::*product)(In<T>, Out<T>) const, In<T> from, Out<T> to) const {
    const Matrix<T> slices(std::ssize(within_), std::ssize(between_));
    const Matrix<T> results(slices.rows(), slices.cols());
    const auto each = [&](const auto& move) {
      for_each_column(slices.cols(), static_cast<double>(slices.rows()), [&](Index k) {
        for (Index i = 0; i < slices.rows(); ++i) move(i, k, between_[k] + within_[i]);
      });
    };
    for (Index j = 0; j < from.cols(); ++j) {
      each([&](Index i, Index k, Index place) { slices(i, k) = from(place, j); });
      (*a_.*product)(slices, results);
      each([&](Index i, Index k, Index place) { to(place, j) = results(i, k); });
    }
  }

  OperatorPtr<T> a_;
  std::vector<Index> within_;
  std::vector<Index> between_;
};

}  // namespace

template <class T>
OperatorPtr<T> make_along(OperatorPtr<T> a, const Shape& shape, const Shape& axes) {
  return std::make_shared<Along<T>>(std::move(a), shape, axes);
}

#define ARGAND_INSTANTIATE(T) template OperatorPtr<T> make_along(OperatorPtr<T>, const Shape&, const Shape&);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
