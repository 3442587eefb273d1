// Halves the columns until they are few, so that nearly all the work is in matrix products. Eigen eliminates those few.
#include "argand/kernels/lu.hpp"

#include <cmath>
#include <numeric>

#include "argand/kernels/cholesky.hpp"
#include "argand/kernels/products.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {
namespace {

constexpr Index kNarrow = 8;  // columns, up to which updates of rank one cost less than packing a product

template <class T>
bool eliminate_narrow(Out<T> m, Out<T> upper_adjoint, List<Index>& order, Index first, Index count) {
  checkpoint();
  const Out<T> columns = m.block(first, first, m.rows() - first, count);
  const Matrix<T> own = copy_of(columns);  // Eigen's rounding depends on the alignment of what it writes
  auto panel = Eigen::MatrixX<T>::Map(own.data(), own.rows(), count);
  std::array<Index, kNarrow> chosen{};
  for (Index k = 0; k < count; ++k) {
    auto column = panel.col(k).tail(own.rows() - k);
    const double largest = column.cwiseAbs2().maxCoeff(&chosen[k]);
    if (!(largest > 0 && std::isfinite(largest))) return false;
    chosen[k] += k;
    panel.row(k).swap(panel.row(chosen[k]));
    std::swap(order[first + k], order[first + chosen[k]]);
    upper_adjoint(first + k, first + k) = conjugate(own(k, k));
    column *= T{1} / own(k, k);
    own(k, k) = 1;
    auto rest = panel.bottomRightCorner(own.rows() - k - 1, count - k - 1);
    rest.noalias() -= column.tail(rest.rows()) * panel.row(k).tail(rest.cols());
  }
  for (Index j = 0; j < m.cols(); ++j) {
    for (Index k = 0; k < count; ++k) std::swap(m(first + k, j), m(first + chosen[k], j));
  }
  copy(own, columns);
  return true;
}

template <class T>
bool eliminate(Out<T> m, Out<T> upper_adjoint, List<Index>& order, Index first, Index count) {
  if (count <= kNarrow) return eliminate_narrow(m, upper_adjoint, order, first, count);
  const Index left = round_up(count / 2, kNarrow);
  const Index middle = first + left;
  if (!eliminate(m, upper_adjoint, order, first, left)) return false;
  const Out<T> top = m.block(first, middle, left, count - left);
  const Out<T> rest = m.block(middle, middle, m.rows() - middle, count - left);
  solve_lower(m.block(first, first, left, left), top);
  multiply(m.block(middle, first, rest.rows(), left), top, rest, Update::kSubtract);
  return eliminate(m, upper_adjoint, order, middle, count - left);
}

}  // namespace

template <class T>
bool lu(Out<T> m, Out<T> upper_adjoint, List<Index>& order) {
  order.resize(m.rows());
  std::iota(order.begin(), order.end(), 0);
  if (!eliminate(m, upper_adjoint, order, 0, m.cols())) return false;
  for (Index j = 0; j < m.cols(); ++j) {
    for (Index i = 0; i < j; ++i) upper_adjoint(j, i) = conjugate(std::exchange(m(i, j), T{0}));
  }
  return true;
}

#define ARGAND_INSTANTIATE(T) template bool lu(Out<T>, Out<T>, List<Index>&);
ARGAND_FOR_EACH_WIDE(ARGAND_INSTANTIATE)

}  // namespace argand
