// Finds the support of a LASSO's answer, and its first few digits, from the shared Gram matrix alone. Being in single
// precision and proving nothing, its rounds cost a fraction of a working set's, which is left only the finish.
#pragma once

#include "argand/solvers/lasso/working_set/column_set.hpp"

namespace argand {

template <class T>
struct WarmStart {
  List<Index> rows;  // the support, and the entries that nearly joined it
  Matrix<Narrow<T>> x;
  Matrix<float> dual_norms;  // |A^H (b - A x)|^2, for every column
  bool complete = false;     // no other entry wants to join, and x has settled
};

// From x = 0. It ends early, with a point that is still a good start, if the descent crawls. It finds no rows
// unless the problem has one plain coefficient for each column, and a lam that single precision can see.
template <class T>
WarmStart<T> find_warm_start(const Lasso<T>& problem, In<Narrow<T>> gram);

}  // namespace argand
