#include "argand/engines/family/member.hpp"

#include <algorithm>

#include "argand/engines/family/snapshots.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/operators/algebra.hpp"
#include "argand/operators/kinds.hpp"

namespace argand {
namespace {

constexpr double kLargestCopy = 256e6;   // bytes of dense matrices for one problem. Larger ones are read in place.
constexpr Index kPanelBytes = 64 << 10;  // of whole columns, which stay in cache while their rows are picked
constexpr Index kNarrowestPanel = 16;    // columns, so that a matrix stored by rows is read in whole cache lines

// The column that serves a problem, or nothing if all its entries are `neutral`.
template <class Entry>
In<Entry> column_for(In<Entry> table, Index number, Entry neutral) {
  if (table.empty()) return {};
  const In<Entry> column = table.col(table.cols() > 1 ? number : 0);
  const bool idle = std::all_of(column.data(), column.data() + column.rows(), [&](Entry e) { return e == neutral; });
  return idle ? In<Entry>() : column;
}

Matrix<double> factors_for(const RawMatrix& mask, Index number) {
  return mask.cols == 0 ? Matrix<double>() : read_column(mask, mask.cols > 1 ? number : 0);
}

// Whether its entries are of type T, in contiguous columns.
template <class T>
bool is_native(const RawMatrix& matrix) {
  constexpr auto kSize = static_cast<Index>(sizeof(T));
  return matrix.kind == (kIsComplex<T> ? 'c' : 'f') && matrix.item_size == kSize && !matrix.swapped &&
         matrix.step == kSize && matrix.stride >= matrix.rows * kSize && matrix.stride % kSize == 0 &&
         reinterpret_cast<std::uintptr_t>(matrix.data) % alignof(T) == 0;
}

template <class T>
struct Source {
  OperatorPtr<T> a;
  bool converts = false;  // at every product, so that a copy is faster
};

template <class T>
Source<T> read_in_place(RawMatrix matrix) {
  const bool transposed = matrix.cols > 1 && (matrix.rows == 1 || std::abs(matrix.stride) < std::abs(matrix.step));
  if (transposed) {
    std::swap(matrix.rows, matrix.cols);
    std::swap(matrix.step, matrix.stride);
  }
  if (!is_native<T>(matrix)) return {make_streamed<T>(matrix, transposed), true};
  const In<T> columns(reinterpret_cast<const T*>(matrix.data), matrix.rows, matrix.cols, matrix.stride / matrix.step);
  return {make_dense<T>({columns, transposed})};
}

template <class T>
Source<T> source_of(const Family<T>& family, Index k) {
  if (!family.stack) return {family.operators[k]};
  RawMatrix matrix = family.stack->first;
  matrix.data += k * family.stack->step;
  if constexpr (!kIsComplex<T>) {
    if (family.stack->split) return {make_real_unknowns<T>(read_in_place<std::complex<T>>(matrix).a), true};
  }
  return read_in_place<T>(matrix);
}

// part = those rows of diag(mask) A.
template <class T>
void gather_rows(const Operator<T>& a, Indices rows, In<double> mask, Out<T> part) {
  const Matrix<Real<T>> factors(part.rows());
  for (Index i = 0; i < part.rows(); ++i) factors[i] = static_cast<Real<T>>(mask[rows[i]]);
  const Index width = std::min(panel_width<T>(a.rows()),
                               std::max(kNarrowestPanel, kPanelBytes / (a.rows() * static_cast<Index>(sizeof(T)))));
  parallel_for(ceil_div(a.cols(), width), [&](Index k) {
    checkpoint();
    const Index first = k * width;
    const Matrix<T> panel(a.rows(), std::min(width, a.cols() - first));
    a.column_range(first, panel);
    for (Index j = 0; j < panel.cols(); ++j) {
      for (Index i = 0; i < part.rows(); ++i) part(i, first + j) = panel(rows[i], j) * factors[i];
    }
  });
}

}  // namespace

template <class T>
Member<T>::Member(const Family<T>& family, Index number, Clock::time_point deadline)
    : family_(family),
      factors_(factors_for(family.mask, number)),
      mask_(column_for<double>(factors_, 0, 1.0)),
      held_(column_for(family.held, number, false)) {
  if (masked()) find_kept_rows();
  try {
    const Deadline limit(deadline);
    if (!out_of_time()) prepare(number);
  } catch (const OutOfTime&) {
    a_ = nullptr;
  }
  if (a_ == nullptr) a_ = &own_.emplace(zero(), false);
}

// No operator is empty, so a block with no samples keeps one row, whose factor is 0.
template <class T>
void Member<T>::find_kept_rows() {
  rows_.reserve(mask_.rows());
  starts_.push_back(0);
  for (Index block = 0; block < family_.blocks; ++block) {
    for (Index i = 0; i < family_.rows; ++i) {
      if (family_.keeps_rows || mask_[block * family_.rows + i] > 0) rows_.push_back(i);
    }
    if (std::ssize(rows_) == starts_.back()) rows_.push_back(0);
    starts_.push_back(std::ssize(rows_));
  }
}

template <class T>
typename Member<T>::Kept Member<T>::kept_in(Index block) const {
  if (!masked()) return {};
  return {Indices(rows_).subspan(starts_[block], starts_[block + 1] - starts_[block]),
          mask_.row_range(block * family_.rows, family_.rows)};
}

template <class T>
void Member<T>::prepare(Index number) {
  const Index matrix = family_.one_matrix() ? 0 : number;
  if (family_.blocks == 1) {
    if (!masked() && held_.empty() && !family_.stack) a_ = family_.prepared[matrix];
    if (a_ == nullptr) a_ = &own_.emplace(block(matrix, kept_in(0)), false);
    return;
  }
  std::vector<OperatorPtr<T>> blocks(family_.blocks);
  for (Index k = 0; k < family_.blocks; ++k) blocks[k] = block(family_.by_snapshot ? k : matrix, kept_in(k));
  a_ = &own_.emplace(make_snapshots(std::move(blocks)), false);
}

template <class T>
OperatorPtr<T> Member<T>::block(Index matrix, Kept kept) {
  Source<T> source = source_of(family_, matrix);
  if (!source.converts && !masked() && held_.empty()) return source.a;
  const double bytes =
      static_cast<double>(family_.rows * family_.cols) * static_cast<double>(family_.blocks) * sizeof(T);
  return source.a->dense() && bytes <= kLargestCopy ? copied(*source.a, kept) : composed(std::move(source.a), kept);
}

template <class T>
OperatorPtr<T> Member<T>::copied(const Operator<T>& whole, Kept kept) {
  const Out<T> part = storage_.emplace_back(masked() ? std::ssize(kept.rows) : whole.rows(), whole.cols());
  masked() ? gather_rows(whole, kept.rows, kept.mask, part) : whole.column_range(0, part);
  for (Index j = 0; j < held_.rows(); ++j) {
    if (held_[j]) set_zero(part.col(j));
  }
  return make_dense<T>(Factor<T>(part));
}

template <class T>
OperatorPtr<T> Member<T>::composed(OperatorPtr<T> a, Kept kept) {
  if (masked() && std::ssize(kept.rows) < a->rows()) a = make_rows(std::move(a), kept.rows);
  if (std::ranges::any_of(kept.rows, [&](Index i) { return kept.mask[i] != 1; })) {
    const Out<T> factors = storage_.emplace_back(a->rows());
    for (Index i = 0; i < factors.rows(); ++i) factors[i] = static_cast<Real<T>>(kept.mask[kept.rows[i]]);
    a = make_composition(make_diagonal<T>(factors), std::move(a));
  }
  if (!held_.empty()) {
    const Out<T> factors = storage_.emplace_back(a->cols());
    for (Index j = 0; j < factors.rows(); ++j) factors[j] = held_[j] ? T{0} : T{1};
    a = make_composition(std::move(a), make_diagonal<T>(factors));
  }
  return a;
}

template <class T>
OperatorPtr<T> Member<T>::zero() {
  no_entries_.assign(family_.cols * family_.blocks + 1, 0);
  return make_sparse<T, std::int64_t>(masked() ? std::ssize(rows_) : family_.rows * family_.blocks,
                                      {no_entries_.data(), std::ssize(no_entries_)}, {}, {});
}

template <class T>
Matrix<T> Member<T>::gather(const Strided<T>& b) const {
  Matrix<T> part(std::ssize(rows_), b.cols);
  for (Index j = 0; j < b.cols; ++j) {
    for (Index block = 0; block < family_.blocks; ++block) {
      for (Index k = starts_[block]; k < starts_[block + 1]; ++k) {
        const Index i = block * family_.rows + rows_[k];
        part(k, j) = b.data[i * b.row_step + j * b.col_step] * static_cast<Real<T>>(mask_[i]);
      }
    }
  }
  return part;
}

template <class T>
void Member<T>::scatter(In<T> part, Out<T> whole) const {
  set_zero(whole);
  for (Index j = 0; j < whole.cols(); ++j) {
    for (Index block = 0; block < family_.blocks; ++block) {
      for (Index k = starts_[block]; k < starts_[block + 1]; ++k) {
        const Index i = block * family_.rows + rows_[k];
        if (mask_[i] > 0) whole(i, j) = part(k, j);
      }
    }
  }
}

ARGAND_FOR_EACH_SCALAR(ARGAND_CLASS, Member)

}  // namespace argand
