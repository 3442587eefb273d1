#include "argand/kernels/gram_schmidt.hpp"

#include <Eigen/QR>
#include <algorithm>
#include <numeric>

#include "argand/kernels/eigen_views.hpp"
#include "argand/kernels/products.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/runtime/threads.hpp"

// Compiled for each instruction set, since Eigen vectorises its loops.

namespace argand {

// Twice is enough (Kahan and Parlett).
template <class T>
void project_out(In<T> q, Out<T> v, Out<T> coordinates) {
  const Matrix<T> part(q.cols(), v.cols());
  for (int pass = 0; pass < 2; ++pass) {
    multiply(adjoint_of(q), v, part);
    multiply(q, part, v, Update::kSubtract);
    combine(1, coordinates, 1, part, coordinates);
  }
}

namespace {

constexpr double kMostUninterrupted = 1e8;  // multiply-adds: a few hundredths of a second

template <class T>
void by_householder(PivotedQr<T>& found, double cutoff) {
  const Out<T> q = found.q;
  const Index rows = q.rows();
  const Eigen::ColPivHouseholderQR<EigenMatrix<T>> qr(as_eigen(q));
  const EigenMatrix<T>& packed = qr.matrixQR();
  Index rank = 0;
  while (rank < found.r_adjoint.cols() && std::abs(packed(rank, rank)) > cutoff) ++rank;

  const List<double> lengths = found.lengths;
  for (Index j = 0; j < q.cols(); ++j) {
    found.order[j] = qr.colsPermutation().indices()[j];
    found.lengths[j] = lengths[found.order[j]];
  }
  found.order.resize(rank);
  // Q is formed from the last reflection to the first, with the signs that make the diagonal of R positive.
  const Matrix<T> workspace(rank);
  for (Index k = rank - 1; k >= 0; --k) {
    const Real<T> sign = std::real(packed(k, k)) < 0 ? -1 : 1;
    for (Index j = k; j < q.cols(); ++j) found.r_adjoint(j, k) = sign * conjugate(packed(k, j));
    set_zero(q.col(k));
    q(k, k) = sign;
    as_eigen(q.block(k, k, rows - k, rank - k))
        .applyHouseholderOnTheLeft(packed.col(k).tail(rows - k - 1), conjugate(qr.hCoeffs()[k]), workspace.data());
  }
}

template <class T>
void by_gram_schmidt(PivotedQr<T>& found, double cutoff, In<double> priorities) {
  const Out<T> q = found.q;
  const Out<T> l = found.r_adjoint;
  const Index count = q.cols();
  const Index most = l.cols();
  List<double> left(count);
  for (Index j = 0; j < count; ++j) left[j] = found.lengths[j] > 0 ? 1 : 0;
  Index rank = 0;
  for (; rank < most; ++rank) {
    checkpoint();
    const auto merit = [&](Index j) {
      return left[j] <= square(cutoff) ? 0 : left[j] * (priorities.empty() ? 1 : square(priorities[found.order[j]]));
    };
    Index pivot = rank;
    for (Index j = rank + 1; j < count; ++j) pivot = merit(j) > merit(pivot) ? j : pivot;
    if (merit(pivot) == 0) break;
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
}

}  // namespace

// Eigen's is the faster, but has no priorities, no threads and no checkpoints.
template <class T>
PivotedQr<T> pivoted_qr(Matrix<T> columns, double cutoff, In<double> priorities) {
  const Index count = columns.cols();
  const Index most = std::min(count, columns.rows());
  const double work = static_cast<double>(columns.size()) * static_cast<double>(most * kParts<T> * kParts<T>);
  PivotedQr<T> found{std::move(columns), zeros<T>(count, most), List<Index>(count), List<double>(count)};
  std::iota(found.order.begin(), found.order.end(), 0);
  for (Index j = 0; j < count; ++j) {
    found.lengths[j] = norm(found.q.col(j));
    if (found.lengths[j] > 0) scale(1 / found.lengths[j], found.q.col(j), found.q.col(j));
  }
  const bool by_eigen = priorities.empty() && work > 0 && work <= kMostUninterrupted;
  by_eigen ? by_householder(found, cutoff) : by_gram_schmidt(found, cutoff, priorities);
  return found;
}

#define ARGAND_INSTANTIATE(T)                       \
  template void project_out(In<T>, Out<T>, Out<T>); \
  template PivotedQr<T> pivoted_qr(Matrix<T>, double, In<double>);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
