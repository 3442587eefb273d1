#include "argand/operators/column_space.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "argand/kernels/cholesky.hpp"
#include "argand/kernels/products.hpp"
#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {
namespace {

// v -= q q^H v, and coordinates += q^H v. Twice is enough (Kahan and Parlett).
template <class T>
void project_out(In<T> q, Out<T> v, Out<T> coordinates) {
  const Matrix<T> part(q.cols(), v.cols());
  for (int pass = 0; pass < 2; ++pass) {
    multiply(adjoint_of(q), v, part);
    multiply(q, part, v, Update::kSubtract);
    combine(1, coordinates, 1, part, coordinates);
  }
}

}  // namespace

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
const typename ColumnSpace<T>::Basis& ColumnSpace<T>::basis() const {
  const std::scoped_lock lock(building_);
  if (!basis_) basis_ = std::make_unique<Basis>(orthogonalise());
  return *basis_;
}

// Gram-Schmidt with column pivoting, on columns scaled to unit length.
template <class T>
typename ColumnSpace<T>::Basis ColumnSpace<T>::orthogonalise() const {
  const Index count = std::ssize(which_);
  const Index most = std::min(count, a_.rows());
  Basis found{Matrix<T>(a_.rows(), count), zeros<T>(count, most), List<Index>(count), List<double>(count)};
  const Out<T> q = found.q;
  const Out<T> l = found.r_adjoint;
  a_.op().columns(which_, q);
  std::iota(found.order.begin(), found.order.end(), 0);
  List<double> left(count);
  for (Index j = 0; j < count; ++j) {
    found.lengths[j] = norm(q.col(j));
    left[j] = found.lengths[j] > 0 ? 1 : 0;
    if (left[j] > 0) scale(1 / found.lengths[j], q.col(j), q.col(j));
  }
  Index rank = 0;
  for (; rank < most; ++rank) {
    checkpoint();
    const Index pivot = std::max_element(left.begin() + rank, left.end()) - left.begin();
    if (left[pivot] <= square(6 * kEpsilon<T>)) break;
    std::swap_ranges(&q(0, rank), &q(0, rank) + q.rows(), &q(0, pivot));
    for (Index k = 0; k < rank; ++k) std::swap(l(rank, k), l(pivot, k));
    std::swap(found.order[rank], found.order[pivot]);
    std::swap(found.lengths[rank], found.lengths[pivot]);

    const Out<T> next = q.col(rank);
    const auto missed = zeros<T>(rank);
    project_out(q.col_range(0, rank), next, missed);
    for (Index k = 0; k < rank; ++k) l(rank, k) += conjugate(missed[k]);
    const double length = norm(next);
    if (length <= 2 * kEpsilon<T>) break;
    l(rank, rank) = static_cast<Real<T>>(length);
    scale(1 / length, next, next);

    parallel_ranges(count - rank - 1, ceil_div(kGrain, q.rows()), 1, [&](Index first, Index size) {
      for (Index j = rank + 1 + first; j < rank + 1 + first + size; ++j) {
        T share{};
        multiply_vector(adjoint_of(next), &q(0, j), &share, Update::kAssign);
        multiply_vector<T>(next, &share, &q(0, j), Update::kSubtract);
        l(j, rank) = conjugate(share);
        left[j] = squared_norm(q.col(j));
      }
    });
  }
  found.order.resize(rank);
  return found;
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
