// Halves the columns until they are few, so that nearly all the work is in matrix products. Eigen eliminates those few.
#include "argand/kernels/lu.hpp"

#include <cmath>
#include <numeric>

#include "argand/kernels/products.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/runtime/threads.hpp"

// Compiled for each instruction set, since Eigen vectorises its loops.

namespace argand {
namespace {

constexpr Index kNarrow = 8;  // columns, up to which updates of rank one cost less than packing a product
constexpr Index kNarrowTriangle = 16;
constexpr Index kSidesAtOnce = 8;  // a row of them fills a few registers

// Substitution on `Sides` columns at a time, which are turned into rows so that each step is a vector operation.
template <Index Sides, class T>
void substitute(const Factor<T>& triangle, bool forward, bool unit, Out<T> b) {
  using Row = Eigen::Array<T, Sides, 1>;
  const Index n = b.rows();
  const auto at = [&](Index step) { return forward ? step : n - 1 - step; };
  std::array<std::array<T, kNarrowTriangle>, kNarrowTriangle> entries;
  for (Index i = 0; i < n; ++i) {
    for (Index k = 0; k < i; ++k) {
      entries[i][k] = triangle.transposed ? triangle.stored(at(k), at(i)) : triangle.stored(at(i), at(k));
    }
    entries[i][i] = unit ? T{1} : T{1} / triangle.stored(at(i), at(i));
  }
  std::array<Row, kNarrowTriangle> rows;
  for (Index first = 0; first < b.cols(); first += Sides) {
    const Index count = std::min(Sides, b.cols() - first);
    for (Index i = 0; i < n; ++i) {
      for (Index c = 0; c < Sides; ++c) rows[i][c] = c < count ? b(at(i), first + c) : T{0};
    }
    for (Index i = 0; i < n; ++i) {
      Row sum = rows[i];
      for (Index k = 0; k < i; ++k) sum -= entries[i][k] * rows[k];
      rows[i] = entries[i][i] * sum;
    }
    for (Index c = 0; c < count; ++c) {
      for (Index i = 0; i < n; ++i) b(at(i), first + c) = rows[i][c];
    }
  }
}

// Reads the lower triangle if `forward`, and otherwise the upper. A `unit` diagonal is not read.
template <class T>
void solve_triangle(const Factor<T>& triangle, bool forward, bool unit, Out<T> b) {
  const Index n = b.rows();
  if (n <= kNarrowTriangle) {
    return b.cols() == 1 ? substitute<1>(triangle, forward, unit, b)
                         : substitute<kSidesAtOnce>(triangle, forward, unit, b);
  }
  const Index top = round_up(n / 2, kNarrow);
  const Index early = forward ? 0 : top, late = forward ? top : 0;
  const Out<T> known = b.row_range(early, forward ? top : n - top), rest = b.row_range(late, n - known.rows());
  solve_triangle(triangle.block(early, early, known.rows(), known.rows()), forward, unit, known);
  multiply(triangle.block(late, early, rest.rows(), known.rows()), known, rest, Update::kSubtract);
  solve_triangle(triangle.block(late, late, rest.rows(), rest.rows()), forward, unit, rest);
}

template <class T>
bool eliminate_narrow(Out<T> m, List<Index>& order, Index first, Index count) {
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
    column.tail(column.rows() - 1) *= T{1} / own(k, k);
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
bool eliminate(Out<T> m, List<Index>& order, Index first, Index count) {
  if (count <= kNarrow) return eliminate_narrow(m, order, first, count);
  const Index left = round_up(count / 2, kNarrow);
  const Index middle = first + left;
  if (!eliminate(m, order, first, left)) return false;
  const Out<T> top = m.block(first, middle, left, count - left);
  const Out<T> rest = m.block(middle, middle, m.rows() - middle, count - left);
  solve_packed<T>(m.block(first, first, left, left), false, false, top);
  multiply(m.block(middle, first, rest.rows(), left), top, rest, Update::kSubtract);
  return eliminate(m, order, middle, count - left);
}

}  // namespace

template <class T>
void solve_packed(In<T> packed, bool upper, bool transposed, Out<T> b) {
  if (b.empty()) return;
  const Factor<T> triangle(packed.row_range(0, b.rows()), transposed);
  // Equal bands of sides stay in the cache. An even number of them keeps two threads equally busy.
  constexpr Index kMostSides = 96, kLeastWork = 1 << 16;
  const bool whole = b.cols() <= kSidesAtOnce || b.rows() * b.size() < kLeastWork;
  if (whole) return solve_triangle(triangle, upper == transposed, !upper, b);
  const Index sides = round_up(ceil_div(b.cols(), round_up(ceil_div(b.cols(), kMostSides), 2)), kSidesAtOnce);
  parallel_for(ceil_div(b.cols(), sides), [&](Index k) {
    const Out<T> band = b.col_range(k * sides, std::min(sides, b.cols() - k * sides));
    solve_triangle(triangle, upper == transposed, !upper, band);
  });
}

template <class T>
bool packed_lu(Out<T> m, List<Index>& order) {
  order.resize(m.rows());
  std::iota(order.begin(), order.end(), 0);
  return eliminate(m, order, 0, m.cols());
}

template <class T>
bool lu(Out<T> m, Out<T> upper_adjoint, List<Index>& order) {
  if (!packed_lu(m, order)) return false;
  for (Index j = 0; j < m.cols(); ++j) {
    for (Index i = 0; i <= j; ++i) upper_adjoint(j, i) = conjugate(std::exchange(m(i, j), i == j ? T{1} : T{0}));
  }
  return true;
}

#define ARGAND_INSTANTIATE(T)                     \
  template bool lu(Out<T>, Out<T>, List<Index>&); \
  template bool packed_lu(Out<T>, List<Index>&);  \
  template void solve_packed(In<T>, bool, bool, Out<T>);
ARGAND_FOR_EACH_WIDE(ARGAND_INSTANTIATE)

}  // namespace argand
