// Each row and each unknown is taken along the axes of its own Stretch, so that D and E are diagonal.
#include "argand/engines/cones/stiff_system.hpp"

#include <cmath>

#include "argand/kernels/cholesky.hpp"
#include "argand/kernels/lu.hpp"
#include "argand/kernels/products.hpp"
#include "argand/kernels/vectors.hpp"

namespace argand::cones {

template <class W>
StiffSystem<W>::StiffSystem(In<W> a, std::span<const Stretch<W>> d, std::span<const Stretch<W>> e)
    : NewtonSystem<W>(a, d, e),
      lower_(assemble()),
      upper_adjoint_(Matrix<double>::padded(lower_.cols(), lower_.cols())),
      factor_(Matrix<double>::padded(lower_.cols(), lower_.cols())) {
  if (!lu(lower_, upper_adjoint_, order_)) return;
  multiply_lower(adjoint_of(lower_), lower_, factor_);
  factorised_ = cholesky(factor_);
}

template <class W>
bool StiffSystem<W>::affordable(Index rows, Index cols) {
  constexpr int kColumnsPerRow = 6, kSpareColumns = 600;  // a wider system takes too long to factorise
  const auto entries = static_cast<double>(kParts<W> * kParts<W> * cols) * static_cast<double>(rows + 3 * cols);
  return cols <= kColumnsPerRow * rows + kSpareColumns && fits_in_memory(sizeof(double) * entries);
}

template <class W>
Matrix<double> StiffSystem<W>::assemble() const {
  const Index top = kParts<W> * a_.rows();
  const Index size = kParts<W> * a_.cols();
  auto matrix = Matrix<double>::padded(top + size, size);
  set_zero(matrix.row_range(top, size));
  List<Stretch<W>> roots(a_.rows());
  for (Index i = 0; i < a_.rows(); ++i) roots[i] = d_[i].root();
  const Matrix<W> column(a_.rows());
  for (Index k = 0; k < size; ++k) {
    const Index j = k / kParts<W>;
    const W direction = e_[j].direction(k % kParts<W>);
    for (Index i = 0; i < a_.rows(); ++i) column[i] = roots[i].in_axes(a_(i, j) * direction);
    copy(column.as_real(), matrix.block(0, k, top, 1));
    const double gain = e_[j].gain(k % kParts<W>);
    matrix(top + k, k) = gain == 0 && largest_part(column) == 0 ? 1 : std::sqrt(gain);  // a free zero column stays put
  }
  return matrix;
}

// The residual s = [D^-1/2 dq; -E^-1/2 dv] is a known vector plus M dx, and M^T s = dual. With z = U dx, that is a
// system in L^T L.
template <class W>
Direction<W> StiffSystem<W>::solve(const Sides<W>& sides) const {
  const Index m = a_.rows();
  const Index k = a_.cols();
  const Matrix<W> s(m + k);
  const Matrix<W> z(k);
  for (Index i = 0; i < m; ++i) s[i] = d_[i].root().in_axes(sides.rows[i] - sides.primal[i]);
  for (Index j = 0; j < k; ++j) {
    s[m + j] = -e_[j].root().in_axes(sides.columns[j]);
    z[j] = conjugate(e_[j].axis) * sides.dual[j];
  }
  const Matrix<double> pivoted(lower_.rows());
  for (Index i = 0; i < pivoted.rows(); ++i) pivoted[i] = s.reals()[order_[i]];
  solve_lower(upper_adjoint_, z.as_real());
  multiply(adjoint_of(lower_), pivoted, z.as_real(), Update::kSubtract);
  cholesky_solve(factor_, z.as_real());
  multiply(lower_, z.as_real(), pivoted, Update::kAdd);
  solve_lower_adjoint(upper_adjoint_, z.as_real());
  for (Index i = 0; i < pivoted.rows(); ++i) s.reals()[order_[i]] = pivoted[i];

  Direction<W> move(m, k);
  for (Index i = 0; i < m; ++i) {
    move.q[i] = d_[i].root().from_axes(s[i]);
    move.r[i] = sides.rows[i] - d_[i].root().inverse().from_axes(s[i]);
  }
  for (Index j = 0; j < k; ++j) {
    move.x[j] = e_[j].axis * z[j];
    move.v[j] = -e_[j].root().from_axes(s[m + j]);
  }
  return move;
}

ARGAND_FOR_EACH_WIDE(ARGAND_CLASS, StiffSystem)

}  // namespace argand::cones
