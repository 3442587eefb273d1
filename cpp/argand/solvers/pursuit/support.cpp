#include "argand/solvers/pursuit/support.hpp"

#include "argand/engines/rows.hpp"
#include "argand/kernels/cholesky.hpp"
#include "argand/kernels/conjugate_gradient.hpp"
#include "argand/kernels/products.hpp"
#include "argand/kernels/vectors.hpp"

namespace argand {

template <class T>
Support<T>::Support(const Pursuit<T>& problem, Index room) : problem_(problem) {
  if (room == 0) return;
  columns_ = Matrix<T>::padded(problem.a.rows(), room);
  gram_ = Matrix<T>::padded(room, room);
  factor_ = Matrix<T>::padded(room, room);
}

template <class T>
bool Support<T>::add(Indices blocks) {
  const Index first = size();
  for (const Index g : blocks) {
    blocks_.push_back(g);
    for (Index k = 0; k < problem_.penalty.block_size(g); ++k) rows_.push_back(problem_.penalty.member(g, k));
  }
  if (!direct()) return true;
  const Index count = size() - first;
  const Out<T> added = columns_.col_range(first, count);
  problem_.a.columns(rows().subspan(first), added);
  multiply(adjoint_of(added), columns_.col_range(0, first), gram_.block(first, 0, count, first));
  multiply_lower(adjoint_of(added), added, gram_.block(first, first, count, count));
  return factorise();
}

template <class T>
bool Support<T>::keep(FunctionRef<bool(Index block)> wanted) {
  const List<Index> from = indices_where(size(), [&](Index j) { return wanted(problem_.penalty.block_of(rows_[j])); });
  if (std::ssize(from) == size()) return true;
  std::erase_if(blocks_, [&](Index g) { return !wanted(g); });
  for (Index j = 0; j < std::ssize(from); ++j) {
    rows_[j] = rows_[from[j]];
    if (!direct()) continue;
    copy(columns_.col(from[j]), columns_.col(j));
    for (Index i = j; i < std::ssize(from); ++i) gram_(i, j) = gram_(from[i], from[j]);
  }
  rows_.resize(from.size());
  return !direct() || factorise();
}

// Damping, for dependent columns, only shortens a step of the callers' refinement.
template <class T>
bool Support<T>::factorise() {
  const Out<T> factor = factor_.block(0, 0, size(), size());
  constexpr Damping kGramDamping{.share = kRounding * kEpsilon<T>,
                                 .second = kClearOfRounding * kEpsilon<T>,
                                 .growth = 100,
                                 .limit = 1e5 * kEpsilon<T>};
  Damping damping = kGramDamping;
  return damped_cholesky(factor, damping, [&] { copy(gram_.block(0, 0, size(), size()), factor); });
}

template <class T>
void Support<T>::subtract(In<T> values, Out<T> r) const {
  if (direct()) return multiply(columns_.col_range(0, size()), values, r, Update::kSubtract);
  const auto x = zeros<T>(problem_.a.cols(), r.cols());
  const Matrix<T> image(r.rows(), r.cols());
  scatter_rows(values, rows_, x);
  problem_.a.op().apply(x, image);
  combine(1, r, -1, image, r);
}

template <class T>
void Support<T>::adjoint(In<T> r, Out<T> values) const {
  if (direct()) return multiply(adjoint_of(columns_.col_range(0, size())), r, values);
  const Matrix<T> c(problem_.a.cols(), r.cols());
  problem_.a.op().adjoint(r, c);
  copy(gather_rows<T>(c, rows_), values);
}

template <class T>
void Support<T>::solve(Out<T> values) const {
  if (direct()) return cholesky_solve(factor_.block(0, 0, size(), size()), values);
  const auto gram = [&](In<T> from, Out<T> to) {
    const auto image = zeros<T>(problem_.a.rows(), from.cols());
    subtract(from, image);
    adjoint(image, to);
    scale(-1, to, to);
  };
  const Matrix<T> left = copy_of(values);
  set_zero(values);
  constexpr Accuracy kAccuracy{.reduction = 1e-5, .max_iter = 200};
  conjugate_gradient<T>(gram, values, left, kAccuracy);
}

ARGAND_FOR_EACH_SCALAR(ARGAND_CLASS, Support)

}  // namespace argand
