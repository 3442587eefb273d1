#include "argand/problems/exact_fit.hpp"

#include <cmath>

#include "argand/kernels/vectors.hpp"
#include "argand/problems/dual_constraint.hpp"

namespace argand {

template <class T>
double CloseFit<T>::penalised_floor() const {
  const Matrix<T> part = copy_of(x);
  for (const Index j : penalty.unpenalised()) set_zero(part.row_range(j, 1));
  const double size = product_size(a, part);
  return exact_fit_floor(size, size, epsilon);
}

// Rounding errors that point nowhere in particular put 1 / sqrt(m) of their length along a column. Those of a periodic
// signal or of an FFT gather in a few, which kMatchFloor allows for.
template <class T>
bool CloseFit<T>::leaves_only_rounding(double lam, FunctionRef<void(Out<T>)> project) const {
  const Matrix<T> r(b.rows(), b.cols());
  const Matrix<T> c(x.rows(), x.cols());
  find_residual<T>(a, b, x, r);
  const double misfit = norm(r);
  if (misfit == 0) return true;
  scale(1 / misfit, r, r);  // or the squares of c might underflow
  project(r);
  a.op().adjoint(r, c);
  const Matrix<Real<T>> matches(penalty.blocks());
  penalty.squared_dual_norms(c, matches);

  const double share = kMatchFloor + 1 / std::sqrt(static_cast<double>(a.rows()));
  const double floor = share * epsilon * (norm(b) + product_size(a, x));
  for (Index g = 0; g < penalty.blocks(); ++g) {
    double length = 0;
    for (Index k = 0; k < penalty.block_size(g); ++k) length += a.squared_length(penalty.member(g, k));
    if (!(misfit * std::sqrt(matches[g]) <= lam * penalty.weight(g) + floor * std::sqrt(length))) return false;
  }
  return true;
}

ARGAND_FOR_EACH_SCALAR(ARGAND_STRUCT, CloseFit)

}  // namespace argand
