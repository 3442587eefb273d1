#include "argand/operators/operator.hpp"

#include <numeric>

#include "argand/kernels/products.hpp"
#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/operators/panels.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {

template <class T>
Gram<T> Operator<T>::gram(In<Real<T>> weights) const {
  const auto product = [this, kept = std::make_shared<Matrix<Real<T>>>(copy_of(weights))](In<T> x, Out<T> out) {
    const Matrix<T> image(rows(), x.cols());
    apply(x, image);
    if (!kept->empty()) scale_rows(image, kept->data(), false, image);
    adjoint(image, out);
  };
  return {product, structure().squared_norm_bound() * (weights.empty() ? 1 : largest_part(weights))};
}

template <class T>
void Operator<T>::columns(Indices which, Out<T> out) const {
  const auto unit = zeros<T>(cols());
  for (Index k = 0; k < out.cols(); ++k) {
    checkpoint();
    unit[which[k]] = 1;
    apply(unit, out.col(k));
    unit[which[k]] = 0;
  }
}

template <class T>
void Operator<T>::column_range(Index first, Out<T> out) const {
  List<Index> which(out.cols());
  std::iota(which.begin(), which.end(), first);
  columns(which, out);
}

template <class T>
bool Operator<T>::adjoint_and_norms(In<T> y, Out<T> x, Out<Real<T>> /*squared_norms*/) const {
  if (!y.empty()) adjoint(y, x);
  return false;
}

template <class T>
void Operator<T>::row_gram(In<Real<T>> weights, Out<T> out) const {
  if (!structure().stored) {
    const auto unit = zeros<T>(rows());
    const Matrix<T> row(cols());
    for (Index i = 0; i < rows(); ++i) {
      checkpoint();
      unit[i] = 1;
      adjoint(unit, row);
      unit[i] = 0;
      for (Index j = 0; j < weights.size(); ++j) row[j] *= weights[j];
      apply(row, out.col(i));
    }
    return;
  }
  const Matrix<T> panel(rows(), std::min(cols(), std::max<Index>(64, panel_width<T>(rows()))));
  for (Index first = 0; first < cols(); first += panel.cols()) {
    const Out<T> held = panel.col_range(0, std::min(panel.cols(), cols() - first));
    column_range(first, held);
    for (Index j = 0; j < held.cols() && !weights.empty(); ++j)
      scale(std::sqrt(weights[first + j]), held.col(j), held.col(j));
    multiply_lower(held, adjoint_of(held), out, first == 0 ? Update::kAssign : Update::kAdd);
  }
}

template <class T>
void Operator<T>::column_gram(Out<T> out) const {
  for_each_panel<T>(rows(), cols(), [&](Index first, Out<T> panel) {
    column_range(first, panel);
    adjoint(panel, out.col_range(first, panel.cols()));
  });
}

ARGAND_FOR_EACH_SCALAR(ARGAND_CLASS, Operator)

}  // namespace argand
