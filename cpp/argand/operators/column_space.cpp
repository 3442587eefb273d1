#include "argand/operators/column_space.hpp"

#include <algorithm>
#include <cmath>

#include "argand/kernels/cholesky.hpp"
#include "argand/kernels/gram_schmidt.hpp"
#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {

template <class T>
void ColumnSpace<T>::absorb(Out<T> r, Out<T> x) const {
  if (which_.empty()) return;
  const auto rows = static_cast<double>(a_.rows());
  const auto count = static_cast<double>(which_.size());
  const Structure& known = a_.op().structure();
  const double direct_cost = 2 * rows * count * std::min(rows, count) + (known.stored ? 0 : count * known.cost);
  const double iteration_cost = (2 * known.cost + 1e3) * static_cast<double>(r.cols());
  const bool fits = fits_in_memory(2 * rows * count * sizeof(T));
  const double iterations = std::min(fits ? direct_cost / iteration_cost / 2 : kInfinity, 5000.0);
  bool done = iterations >= 30;
  for (Index k = 0; k < r.cols() && (done || !fits); ++k) {
    done = absorb_iteratively(r.col(k), x.empty() ? x : x.col(k), static_cast<Index>(iterations));
  }
  if (!done && fits) absorb_directly(r, x);
}

template <class T>
void ColumnSpace<T>::fit(In<T> b, Out<T> x, Out<T> r) const {
  for (int refinement = 0; refinement < 2; ++refinement) {
    a_.op().apply(x, r);
    combine(1, b, -1, r, r);
    absorb(r, x);
  }
}

template <class T>
List<Index> ColumnSpace<T>::redundant() const {
  List<Index> others = which_;
  for (const Index k : basis().order) others[k] = -1;
  std::erase(others, -1);
  return others;
}

template <class T>
const typename ColumnSpace<T>::Basis& ColumnSpace<T>::basis() const {
  const std::scoped_lock lock(building_);
  if (!basis_) basis_ = std::make_unique<Basis>(orthogonalise());
  return *basis_;
}

template <class T>
typename ColumnSpace<T>::Basis ColumnSpace<T>::orthogonalise() const {
  Matrix<T> columns(a_.rows(), std::ssize(which_));
  a_.op().columns(which_, columns);
  auto [q, r_adjoint, order, lengths] = pivoted_qr(std::move(columns), kFitCutoff * kEpsilon<T>);
  return {std::move(q), std::move(r_adjoint), std::move(order), std::move(lengths)};
}

template <class T>
void ColumnSpace<T>::absorb_directly(Out<T> r, Out<T> x) const {
  const Basis& known = basis();
  const Index rank = std::ssize(known.order);
  const auto coordinates = zeros<T>(rank, r.cols());
  project_out(known.q.col_range(0, rank), r, coordinates);
  if (x.empty()) return;
  solve_lower_adjoint(known.r_adjoint, coordinates);
  for (Index k = 0; k < x.cols(); ++k) {
    for (Index j = 0; j < rank; ++j) {
      x(which_[known.order[j]], k) += coordinates(j, k) / static_cast<Real<T>>(known.lengths[j]);
    }
  }
}

// Conjugate gradients on the normal equations (CGLS), with the columns scaled to unit length. True if it got there.
template <class T>
bool ColumnSpace<T>::absorb_iteratively(Out<T> r, Out<T> x, Index iterations) const {
  const Index n = a_.cols();
  const auto scales = zeros<Real<T>>(n);
  for (const Index j : which_) {
    const double length = a_.squared_norms().empty() ? a_.magnitude() : std::sqrt(a_.squared_norms()[j]);
    scales[j] = static_cast<Real<T>>(length > 0 ? 1 / length : 0);
  }
  const Matrix<T> gradient(n);
  const Matrix<T> image(r.rows());
  const auto direction = zeros<T>(n);
  const double start = norm(r);
  double previous = kInfinity;
  for (Index iteration = 0; iteration < iterations; ++iteration) {
    checkpoint();
    a_.op().adjoint(r, gradient);
    scale_rows(gradient, scales.data(), false, gradient);
    const double size = norm(r);
    if (size <= kEpsilon<T> * start / 2 || largest_part(gradient) <= 2 * kEpsilon<T> * size) return true;
    const double current = squared_norm(gradient);
    scale_rows(gradient, scales.data(), false, gradient);
    combine(1, gradient, current / std::exchange(previous, current), direction, direction);
    a_.op().apply(direction, image);
    const double step = dot(image, r) / squared_norm(image);
    if (!std::isfinite(step)) return false;
    combine(1, r, -step, image, r);
    if (!x.empty()) combine(1, x, step, direction, x);
  }
  return false;
}

#define ARGAND_INSTANTIATE(T) template class ColumnSpace<T>;
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
