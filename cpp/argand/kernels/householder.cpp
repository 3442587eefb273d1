// Halves the columns down to one, so that nearly all the work is in matrix products (Elmroth and Gustavson, 2000).
#include "argand/kernels/householder.hpp"

#include <cmath>

#include "argand/kernels/products.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {
namespace {

// The image has the phase opposite to the first entry's, so that nothing cancels.
template <class T>
bool reflect(Out<T> column, T& weight, T& image) {
  checkpoint();
  const double length = norm<T>(column), first = std::abs(column[0]);
  if (!(length > 0 && std::isfinite(length))) return false;
  const T phase = first > 0 ? column[0] / first : T{1};
  const T factor = conjugate(phase) / (first + length);
  column[0] = 1;
  for (Index i = 1; i < column.rows(); ++i) column[i] *= factor;
  weight = 1 + first / length;
  image = -length * phase;
  return true;
}

}  // namespace

template <class T>
bool householder_qr(Out<T> m, Out<T> t, Out<T> r) {
  if (m.cols() <= 1) return m.cols() == 0 || reflect(m, t(0, 0), r(0, 0));
  const Index left = m.cols() / 2, right = m.cols() - left, below = m.rows() - left;
  const Out<T> y = m.col_range(0, left), rest = m.col_range(left, right), corner = rest.row_range(left, below);
  const Out<T> t_left = t.block(0, 0, left, left), t_right = t.block(left, left, right, right);
  const Out<T> coupling = t.block(0, left, left, right), above = r.block(0, left, left, right);
  if (!householder_qr(y, t_left, r.block(0, 0, left, left))) return false;

  multiply(adjoint_of<T>(y), rest, coupling);
  multiply(adjoint_of<T>(t_left), coupling, above);
  multiply(y, above, rest, Update::kSubtract);
  copy(rest.row_range(0, left), above);
  set_zero(rest.row_range(0, left));
  if (!householder_qr(corner, t_right, r.block(left, left, right, right))) return false;

  const Matrix<T> half(left, right);
  multiply(adjoint_of<T>(y.row_range(left, below)), corner, coupling);
  multiply(t_left, coupling, half);
  set_zero(coupling);
  multiply(half, t_right, coupling, Update::kSubtract);
  return true;
}

#define ARGAND_INSTANTIATE(T) template bool householder_qr(Out<T>, Out<T>, Out<T>);
ARGAND_FOR_EACH_WIDE(ARGAND_INSTANTIATE)

}  // namespace argand
