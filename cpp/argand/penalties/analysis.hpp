// An analysis penalty P(F x): a penalty with an operator inside. All of it is in the caller's units.
#pragma once

#include "argand/kernels/vectors.hpp"
#include "argand/linear/prepared.hpp"
#include "argand/penalties/penalty.hpp"

namespace argand {

// K x or K^H x in the caller's units, where a null K is I.
template <class T>
Matrix<T> unscaled_product(const Prepared<T>* k, In<T> x, bool adjoint = false) {
  if (k == nullptr) return copy_of(x);
  Matrix<T> out(adjoint ? k->cols() : k->rows(), x.cols());
  adjoint ? k->op().adjoint(x, out) : k->op().apply(x, out);
  if (k->unit() != 1) scale(k->unit(), out, out);
  return out;
}

template <class T>
struct AnalysisPenalty {
  const Prepared<T>& f;
  const Penalty<T>& outer;

  double value(In<T> x) const { return value_of_image(unscaled_product(&f, x)); }
  double value_of_image(In<T> y) const { return at_unit_size(&Penalty<T>::value, y); }

  // A bound on the dual norm of F^H v, which is attained at the best v with that product.
  double dual_norm(In<T> v) const { return at_unit_size(&Penalty<T>::dual_norm, v); }

 private:
  // F can put its image at any size, and the penalty takes squares.
  double at_unit_size(double (Penalty<T>::*measure)(In<T>) const, In<T> y) const {
    const double unit = unit_for(largest_part(y));
    const Matrix<T> scaled(y.rows(), y.cols());
    scale(1 / unit, y, scaled);
    return unit * (outer.*measure)(scaled);
  }
};

}  // namespace argand
