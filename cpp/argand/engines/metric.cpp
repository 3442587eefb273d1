#include "argand/engines/metric.hpp"

#include <algorithm>

#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"

namespace argand {

template <class T>
Metric<T>::Metric(const Prepared<T>& a, const Penalty<T>& penalty, double near, double ridge) {
  using R = Real<T>;
  const In<R> norms = a.known_squared_norms();
  const double longest = square(a.magnitude()) + ridge;
  if (norms.empty() || norms.array().minCoeff() + ridge >= near * longest) return;
  block_steps = Matrix<R>(penalty.blocks());
  for (Index g = 0; g < penalty.blocks(); ++g) {
    double own = longest * square(kEpsilon<T>);
    for (Index k = 0; k < penalty.block_size(g); ++k) own = std::max<double>(own, norms[penalty.member(g, k)] + ridge);
    block_steps[g] = static_cast<R>(longest / own);
  }
  steps = Matrix<R>(penalty.size());
  for (Index j = 0; j < penalty.size(); ++j) steps[j] = block_steps[penalty.block_of(j)];
  curvatures = Matrix<R>(penalty.size());
  curvatures.array() = steps.array().inverse();
}

template <class T>
void Metric<T>::apply_steps(Out<T> x, Index first) const {
  if (!uniform()) scale_rows(x, &steps[first], false, x);
}

template <class T>
double Metric<T>::squared_length(In<T> x, Index first) const {
  if (uniform()) return squared_norm(x);
  const Matrix<Real<T>> squares(x.rows());
  squared_row_norms(x, false, squares.data());
  return dot(squares, curvatures.row_range(first, x.rows()));
}

ARGAND_FOR_EACH_SCALAR(ARGAND_STRUCT, Metric)

}  // namespace argand
