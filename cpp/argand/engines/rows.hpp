// Between a matrix and its rows on a support. The precision may change on the way.
#pragma once

#include "argand/runtime/matrix.hpp"

namespace argand {

template <class To, class From>
Matrix<To> gather_rows(In<From> all, Indices rows) {
  Matrix<To> values(std::ssize(rows), all.cols());
  for (Index k = 0; k < all.cols(); ++k) {
    for (Index i = 0; i < values.rows(); ++i) values(i, k) = all(rows[i], k);
  }
  return values;
}

template <class T>
void scatter_rows(In<T> values, Indices rows, Out<T> all) {
  for (Index k = 0; k < all.cols(); ++k) {
    for (Index i = 0; i < values.rows(); ++i) all(rows[i], k) = values(i, k);
  }
}

}  // namespace argand
