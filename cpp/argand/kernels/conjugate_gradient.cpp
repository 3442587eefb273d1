#include "argand/kernels/conjugate_gradient.hpp"

#include <algorithm>

#include "argand/kernels/vectors.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {

template <class T>
void conjugate_gradient(LinearMap<T> product, Out<T> x, Out<T> r, Accuracy accuracy,
                        std::optional<LinearMap<T>> precondition) {
  const Matrix<T> direction(x.rows(), x.cols());
  const Matrix<T> image(x.rows(), x.cols());
  const auto steepest = [&]() -> In<T> {
    if (!precondition) return r;
    (*precondition)(r, image);
    return image;
  };
  copy(steepest(), direction);
  double size = dot(r, direction);
  const double target = square(std::max(accuracy.reduction, kEpsilon<T>)) * size;
  for (Index products = 0; size > target && products < accuracy.max_iter; ++products) {
    checkpoint();
    product(direction, image);
    const double curvature = dot(direction, image);
    const double step = size / curvature;
    if (!(curvature > 0 && step < std::numeric_limits<Real<T>>::max())) break;
    combine(1, x, step, direction, x);
    combine(1, r, -step, image, r);
    const In<T> downhill = steepest();
    const double previous = std::exchange(size, dot(r, downhill));
    combine(1, downhill, size / previous, direction, direction);
  }
}

#define ARGAND_INSTANTIATE(T) \
  template void conjugate_gradient(LinearMap<T>, Out<T>, Out<T>, Accuracy, std::optional<LinearMap<T>>);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
