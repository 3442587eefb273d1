#include "argand/solvers/gram/column_set.hpp"

#include <algorithm>

#include "argand/kernels/products.hpp"
#include "argand/kernels/vectors.hpp"

namespace argand {
namespace {

template <class T>
SharedGram<T> make_shared_gram(const Operator<T>& a) {
  SharedGram<T> made{Matrix<T>::padded(a.rows(), a.cols()), Matrix<T>::padded(a.cols(), a.cols())};
  a.column_range(0, made.columns);
  multiply_lower(adjoint_of(made.columns), made.columns, made.gram);
  mirror_lower(made.gram);
  return made;
}

// out = the rows from `first` on of columns^H columns, on and below the diagonal.
template <class T>
void gram_rows(In<T> columns, Index first, Out<T> out, Update update) {
  const In<T> added = columns.col_range(first, out.rows());
  multiply(adjoint_of(added), columns.col_range(0, first), out.col_range(0, first), update);
  multiply_lower(adjoint_of(added), added, out.col_range(first, out.rows()), update);
}

}  // namespace

template <class T>
bool shares_gram(const Lasso<T>& problem) {
  constexpr Index kColumnsPerSolve = 24;  // a solve saves about what this many columns of the Gram matrix cost
  constexpr double kMostBytes = 48e6;
  const auto n = static_cast<double>(problem.a.cols());
  const auto m = static_cast<double>(problem.a.rows());
  const Structure& known = problem.a.op().structure();
  const bool cheap_products = known.cost < m * n / 8;
  return problem.siblings > 1 && problem.siblings * kColumnsPerSolve >= problem.a.cols() &&
         (m + n) * n * sizeof(T) <= (cheap_products ? kMostBytes / 8 : kMostBytes);
}

template <class T>
ColumnSet<T>::ColumnSet(const Lasso<T>& problem, bool precise)
    : problem_(problem), precise_(precise && !std::is_same_v<T, W>), held_(problem.penalty.blocks()) {
  if (!precise_ && shares_gram(problem)) {
    shared_ = &problem.a.cached("gram", 0, [&] { return make_shared_gram(problem.a.op()); });
  }
  for (List<Index>* list : {&blocks_, &starts_, &rows_}) list->reserve(128);
}

template <class T>
void ColumnSet<T>::add(Indices blocks) {
  const Penalty<T>& penalty = problem_.penalty;
  const Index first = size();
  for (const Index g : blocks) {
    held_[g] = 1;
    blocks_.push_back(g);
    for (Index k = 0; k < penalty.block_size(g); ++k) rows_.push_back(penalty.member(g, k));
    starts_.push_back(size());
  }
  const Index count = size() - first;
  if (count == 0) return;
  reserve(size(), first);
  if (shared_ != nullptr) {
    for (Index j = first; j < size(); ++j) {
      const T* column = shared_->gram.col(rows_[j]).data();
      for (Index i = 0; i <= j; ++i) gram_(j, i) = conjugate(gram_(i, j) = column[rows_[i]]);
    }
  } else {
    problem_.a.op().columns(rows().subspan(first), columns_.col_range(first, count));
    extend_gram(first);
    copy_adjoint(gram_.block(first, 0, count, first), gram_.block(0, first, first, count));
    mirror_lower(gram_.block(first, first, count, count));
  }
  for (Index j = first; j < size(); ++j) gram_(j, j) += problem_.ridge;
}

template <class T>
void ColumnSet<T>::extend_gram(Index first) {
  const In<T> held = columns_.col_range(0, size());
  const Out<W> out = gram_.block(first, 0, size() - first, size());
  if constexpr (std::is_same_v<T, W>) {
    gram_rows(held, first, out, Update::kAssign);
  } else if (precise_) {
    const Matrix<W> band(std::min<Index>(256, held.rows()), size());
    for (Index i = 0; i < held.rows(); i += band.rows()) {
      const Index rows = std::min(band.rows(), held.rows() - i);
      convert(held.row_range(i, rows), band.row_range(0, rows));
      gram_rows(band.row_range(0, rows), first, out, i == 0 ? Update::kAssign : Update::kAdd);
    }
  } else {
    const auto narrow = zeros<T>(out.rows(), out.cols());
    gram_rows(held, first, narrow, Update::kAssign);
    convert(narrow, out);
  }
}

// Pages that are never touched cost nothing, so there is ample room to spare.
template <class T>
void ColumnSet<T>::reserve(Index count, Index used) {
  const Index n = problem_.a.cols();
  if (count > gram_.cols()) {
    const Index room = std::min(n, count < 256 ? 2 * count + 16 : count * 5 / 4);
    auto wider = Matrix<W>::padded(room, room);
    copy(gram_.block(0, 0, used, used), wider.block(0, 0, used, used));
    gram_.swap(wider);
  }
  if (count > columns_.cols() && shared_ == nullptr) {
    auto wider = Matrix<T>::padded(problem_.a.rows(), std::min(n, count < 256 ? 4 * count : count * 3 / 2));
    copy(columns_.col_range(0, used), wider.col_range(0, used));
    columns_.swap(wider);
  }
}

template <class T>
void ColumnSet<T>::keep(Indices places) {
  List<Index> from;
  from.reserve(size());
  for (const Index g : blocks_) held_[g] = 0;
  for (Index k = 0; k < std::ssize(places); ++k) {
    for (Index i = starts_[places[k]]; i < starts_[places[k] + 1]; ++i) from.push_back(i);
    blocks_[k] = blocks_[places[k]];
    held_[blocks_[k]] = 1;
  }
  blocks_.resize(places.size());
  starts_.resize(1);
  for (const Index g : blocks_) starts_.push_back(starts_.back() + problem_.penalty.block_size(g));
  for (Index j = 0; j < std::ssize(from); ++j) {
    rows_[j] = rows_[from[j]];
    if (shared_ == nullptr) copy(columns_.col(from[j]), columns_.col(j));
    for (Index i = 0; i < std::ssize(from); ++i) gram_(i, j) = gram_(from[i], from[j]);
  }
  rows_.resize(from.size());
}

template <class T>
void ColumnSet<T>::subtract(In<T> values, Out<T> r) const {
  if (shared_ == nullptr) return multiply(columns_.col_range(0, size()), values, r, Update::kSubtract);
  for (Index k = 0; k < r.cols(); ++k) {
    add_columns(shared_->columns, rows_, values.col(k).data(), r.col(k).data(), Update::kSubtract);
  }
}

#define ARGAND_INSTANTIATE(T)                 \
  template bool shares_gram(const Lasso<T>&); \
  template class ColumnSet<T>;
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
