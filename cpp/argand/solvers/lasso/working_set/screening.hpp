// Screening spares the passes over A late in a solve. Since the last pass, no entry of A^H u can have moved by more
// than |a_j| |u - u_then|, so only the few that were then near their limit need to be computed again.
#pragma once

#include "argand/solvers/lasso/working_set/column_set.hpp"

namespace argand {

template <class T>
class Screen {
 public:
  explicit Screen(const Lasso<T>& problem);

  // Notes a full pass: u, and the squared dual norms of A^H u, whose entries are good to `c_error`.
  void remember(In<T> u, In<Real<T>> dual_norms, double c_error);

  // c = A^H u on the set and wherever the dual constraint may be violated, and 0 where it is proven to hold. False,
  // with c untouched, if that would cost much of what a pass does, which is `pass_cost`.
  bool correlate(const ColumnSet<T>& set, In<T> u, double pass_cost, Out<T> c) const;

 private:
  const Lasso<T>& problem_;
  Matrix<T> u_;
  Matrix<Real<T>> dual_norms_;
  double c_error_ = 0;
};

}  // namespace argand
