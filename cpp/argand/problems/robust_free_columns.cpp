#include "argand/problems/robust_free_columns.hpp"

#include <algorithm>

#include "argand/kernels/shrinkage.hpp"
#include "argand/operators/algebra.hpp"
#include "argand/operators/kinds.hpp"

namespace argand {

template <class T>
FreeColumns<T>::Channel::Channel(const Prepared<T>& a, In<Real<T>> own_mask, const List<Index>& which)
    : mask(converted<T>(own_mask)),
      masked(make_composition(make_diagonal<T>(mask), a.shared_op()), false),
      plain((own_mask.array() == 1).all()),
      weighed(plain ? a : masked),
      space(weighed, which) {}

template <class T>
FreeColumns<T>::FreeColumns(const Prepared<T>& a, const Misfit<T>& misfit, const List<Index>& which, bool nonnegative)
    : mask_(misfit.mask()), tight_(nonnegative ? mask_.cols() : 0) {
  for (Index l = 0; l < (misfit.shared() ? 1 : mask_.cols()); ++l) {
    channels_.push_back(std::make_unique<Channel>(a, mask_.col(l), which));
  }
}

template <class T>
List<Index> FreeColumns<T>::redundant() const {
  List<Index> common = channel(0).space.redundant();
  for (Index l = 1; l < std::ssize(channels_); ++l) {
    const List<Index> own = channel(l).space.redundant();
    std::erase_if(common, [&](Index j) { return !std::ranges::binary_search(own, j); });
  }
  return common;
}

template <class T>
void FreeColumns<T>::fit(In<T> b, Out<T> x) const {
  const Matrix<T> kept(b.rows());
  for (Index l = 0; l < b.cols(); ++l) {
    const Channel& own = channel(l);
    const auto unit = static_cast<Real<T>>(own.plain ? 1 : own.masked.unit());
    for (Index i = 0; i < b.rows(); ++i) kept[i] = b(i, l) * own.mask[i] / unit;
    own.space.fit(kept, x.col(l), Matrix<T>(b.rows()));
  }
}

template <class T>
double FreeColumns<T>::bound_error() const {
  double largest = 0;
  if (!tight_.empty()) return largest;
  for (const auto& own : channels_) largest = std::max(largest, own->space.bound_error());
  return largest;
}

// The set soon settles, and then so does its factorisation.
template <class T>
const ColumnSpace<T>& FreeColumns<T>::tight_space(Index l, In<T> x, In<T> c) const {
  List<Index> tight = which();
  std::erase_if(tight, [&](Index j) { return !(std::real(x(j, l)) > 0 || std::real(c(j, l)) > 0); });
  std::unique_ptr<ColumnSpace<T>>& last = tight_[l];
  if (!last || last->which() != tight) last = std::make_unique<ColumnSpace<T>>(channel(l).weighed, std::move(tight));
  return *last;
}

template <class T>
bool FreeColumns<T>::project(In<T> u, In<T> x, In<T> c, Out<T> out) const {
  bool met = true;
  for (Index l = 0; l < u.cols(); ++l) {
    const In<Real<T>> mask = mask_.col(l);
    for (Index i = 0; i < u.rows(); ++i) out(i, l) = mask[i] > 0 ? u(i, l) / mask[i] : T{0};
    met = (tight_.empty() ? channel(l).space : tight_space(l, x, c)).absorb(out.col(l), {}) && met;
    scale_rows(out.col(l), mask.data(), false, out.col(l));
  }
  return met;
}

ARGAND_FOR_EACH_SCALAR(ARGAND_CLASS, FreeColumns)

}  // namespace argand
