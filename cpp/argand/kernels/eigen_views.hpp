// Views of our matrices as Eigen's.
#pragma once

#include "argand/runtime/matrix.hpp"

namespace argand {

template <class T>
using EigenMatrix = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>;

template <class T>
using EigenVector = Eigen::Matrix<T, Eigen::Dynamic, 1>;

template <class T>
Eigen::Map<const EigenMatrix<T>, 0, Eigen::OuterStride<>> as_eigen(In<T> a) {
  return {a.data(), a.rows(), a.cols(), Eigen::OuterStride<>(a.stride())};
}

template <class T>
Eigen::Map<EigenMatrix<T>, 0, Eigen::OuterStride<>> as_eigen(Out<T> a) {
  return {a.data(), a.rows(), a.cols(), Eigen::OuterStride<>(a.stride())};
}

template <class T>
Eigen::Map<const EigenVector<T>> as_eigen(const T* x, Index size) {
  return {x, size};
}

template <class T>
Eigen::Map<EigenVector<T>> as_eigen(T* x, Index size) {
  return {x, size};
}

}  // namespace argand
