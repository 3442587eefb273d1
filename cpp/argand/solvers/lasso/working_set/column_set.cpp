#include "argand/solvers/lasso/working_set/column_set.hpp"

#include <algorithm>

#include "argand/kernels/products.hpp"
#include "argand/kernels/vectors.hpp"

// Compiled for each instruction set, since the compiler vectorises its loops.

namespace argand {
namespace {

constexpr double kCheapProduct = 0.125;                          // of the cost of a dense one
constexpr double kLeastMagnitude = 1e-9, kMostMagnitude = 1e12;  // of A, for a Gram matrix in single precision
constexpr double kLeastSquaredNorm = 1e-28;                      // the same for a column
constexpr int kCheapDiscount = 8;    // cheap products divide the memory for a shared Gram matrix by this
constexpr int kFreeRidge = 8;        // eps over this is the share by which an unpenalised column's diagonal is raised
constexpr int kFewestNarrowed = 32;  // new columns, for single precision to repay the conversion

// out = the rows from `first` on of columns^H columns, on and below the diagonal.
template <class T>
void gram_rows(In<T> columns, Index first, Out<T> out, Update update) {
  const In<T> added = columns.col_range(first, out.rows());
  multiply(adjoint_of(added), columns.col_range(0, first), out.col_range(0, first), update);
  multiply_lower(adjoint_of(added), added, out.col_range(first, out.rows()), update);
}

// The same, computed in the precision of `out`.
template <class T, class U>
void gram_rows_in(In<T> columns, Index first, Out<U> out) {
  if constexpr (std::is_same_v<T, U>) {
    gram_rows(columns, first, out, Update::kAssign);
  } else {
    const Matrix<U> band(ceil_div(columns.rows(), ceil_div(columns.rows(), kGramBand)), columns.cols());
    for (Index i = 0; i < columns.rows(); i += band.rows()) {
      const Index rows = std::min(band.rows(), columns.rows() - i);
      parallel_ranges(band.cols(), ceil_div(kGrain, rows), 1, [&](Index from, Index count) {
        convert(columns.block(i, from, rows, count).as_real(), band.block(0, from, rows, count).as_real());
      });
      gram_rows(band.row_range(0, rows), first, out, i == 0 ? Update::kAssign : Update::kAdd);
    }
  }
}

template <class T>
bool within_single_range(const Prepared<T>& a) {
  const auto norms = a.known_squared_norms().array();
  return a.magnitude() < kMostMagnitude && a.magnitude() > kLeastMagnitude &&
         !(norms > 0 && norms < static_cast<Real<T>>(kLeastSquaredNorm)).any();
}

template <class T>
SharedGram<T> make_shared_gram(const Prepared<T>& a) {
  SharedGram<T> made{Matrix<T>::padded(a.rows(), a.cols()), {}};
  a.columns({}, made.columns);
  if (!within_single_range(a)) return made;
  made.gram = Matrix<Narrow<T>>::padded(a.cols(), a.cols());
  gram_rows_in(made.columns, 0, made.gram);
  mirror_lower(made.gram);
  return made;
}

}  // namespace

template <class T>
bool shares_gram(const Lasso<T>& problem) {
  constexpr Index kColumnsPerSolve = 24;  // a solve saves about what this many columns of the Gram matrix cost
  constexpr double kModestBytes = 48e6;
  constexpr double kMostShare = 3;
  const auto n = static_cast<double>(problem.a.cols());
  const auto m = static_cast<double>(problem.a.rows());
  const Structure& known = problem.a.op().structure();
  const bool cheap_products = known.cost < kCheapProduct * m * n;
  if (problem.siblings == 1 || problem.siblings * kColumnsPerSolve < problem.a.cols()) return false;
  const double bytes = (m * sizeof(T) + n * sizeof(Narrow<T>)) * n;
  if (cheap_products) return bytes <= kModestBytes / kCheapDiscount;
  const double held = (m + static_cast<double>(problem.siblings)) * n * sizeof(T);  // by A and the answers
  return bytes <= kModestBytes ||
         (problem.a.op().dense() && bytes <= kMostShare * held && fits_in_memory(kMostShare * bytes));
}

template <class T>
ColumnSet<T>::ColumnSet(const Lasso<T>& problem, bool precise)
    : problem_(problem), precise_(precise), held_(problem.penalty.blocks()) {
  if (shares_gram(problem)) {
    shared_ = &problem.a.cached("gram", 0, [&] { return make_shared_gram(problem.a); });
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
  if (reads_shared_gram()) {
    gather_gram(shared_->gram, rows_, first, gram_);
  } else {
    for (Index j = first; j < size() && shared_ != nullptr; ++j) copy(shared_->columns.col(rows_[j]), columns_.col(j));
    if (shared_ == nullptr) problem_.a.columns(rows().subspan(first), columns_.col_range(first, count));
    extend_gram(first);
    mirror_lower(gram_.block(first, first, count, count));
    copy_adjoint(gram_.block(first, 0, count, first), gram_.block(0, first, first, count));
  }
  for (Index j = first; j < size(); ++j) {
    // Nothing else would keep the rounding of c from driving x far along a dependency among unpenalised columns.
    if (problem_.lam * penalty.weight(penalty.block_of(rows_[j])) == 0) gram_(j, j) *= 1 + kEpsilon<T> / kFreeRidge;
    gram_(j, j) += problem_.ridge;
  }
}

template <class T>
void ColumnSet<T>::extend_gram(Index first) {
  const In<T> held = columns_.col_range(0, size());
  const Out<W> out = gram_.block(first, 0, size() - first, size());
  constexpr Index kWorthNarrowing = 1 << 21;  // multiply-adds
  const bool large = out.size() * held.rows() > kWorthNarrowing && out.rows() >= kFewestNarrowed;
  if (precise_ || (std::is_same_v<T, W> && !(large && within_single_range(problem_.a))))
    return gram_rows_in(held, first, out);
  const auto narrow = zeros<Narrow<T>>(out.rows(), out.cols());
  gram_rows_in(held, first, narrow);
  convert(narrow, out);
}

// Pages that are never touched cost nothing, so there is ample room to spare.
template <class T>
void ColumnSet<T>::reserve(Index count, Index used) {
  const Index n = problem_.a.cols();
  constexpr int kSmallSet = 256, kSmallSpare = 16, kSmallGrowth = 4;  // a small set grows by a multiple,
  constexpr int kGramSpare = 4, kColumnsSpare = 2;                    // and a large one by one part in so many
  if (count > gram_.cols()) {
    const Index room = std::min(n, count < kSmallSet ? 2 * count + kSmallSpare : count + count / kGramSpare);
    auto wider = Matrix<W>::padded(room, room);
    copy(gram_.block(0, 0, used, used), wider.block(0, 0, used, used));
    gram_.swap(wider);
  }
  if (count > columns_.cols() && !reads_shared_gram()) {
    auto wider = Matrix<T>::padded(
        problem_.a.rows(), std::min(n, count < kSmallSet ? kSmallGrowth * count : count + count / kColumnsSpare));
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
    if (!reads_shared_gram()) copy(columns_.col(from[j]), columns_.col(j));
    for (Index i = 0; i < std::ssize(from); ++i) gram_(i, j) = gram_(from[i], from[j]);
  }
  rows_.resize(from.size());
}

template <class T>
void ColumnSet<T>::subtract(In<T> values, Out<T> r) const {
  if (!reads_shared_gram()) return multiply(columns_.col_range(0, size()), values, r, Update::kSubtract);
  for (Index k = 0; k < r.cols(); ++k) {
    add_columns(shared_->columns, rows_, values.col(k).data(), r.col(k).data(), Update::kSubtract);
  }
}

template <class T>
void ColumnSet<T>::subtract_wide(In<W> values, Out<T> r) const {
  if (std::is_same_v<T, W> || !precise_) return subtract(converted<T>(values), r);
  const Matrix<W> sum = converted<W>(r);
  const Matrix<W> column(r.rows());
  for (Index j = 0; j < size(); ++j) {
    convert((reads_shared_gram() ? shared_->columns.col(rows_[j]) : columns_.col(j)).as_real(), column.as_real());
    for (Index k = 0; k < r.cols(); ++k) multiply_vector<W>(column, &values(j, k), &sum(0, k), Update::kSubtract);
  }
  convert(sum, r);
}

template <class T>
void ColumnSet<T>::correlate_by_gram(In<T> values, Out<T> c) const {
  const Matrix<Narrow<T>> narrow = converted<Narrow<T>>(values);
  const Matrix<Narrow<T>> explained(c.rows());
  for (Index k = 0; k < c.cols(); ++k) {
    add_columns(shared_->gram, rows_, narrow.col(k).data(), explained.data(), Update::kAssign);
    c.col(k).parts() = problem_.correlation.col(k).parts() - explained.parts().template cast<Real<T>>();
  }
}

#define ARGAND_INSTANTIATE(T)                 \
  template bool shares_gram(const Lasso<T>&); \
  template class ColumnSet<T>;
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
