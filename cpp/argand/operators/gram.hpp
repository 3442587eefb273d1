// A^H diag(weights) A as a map of its own, which is often far cheaper than a product each way.
#pragma once

#include <functional>
#include <memory>

#include "argand/runtime/matrix.hpp"

namespace argand {

template <class R>
class Convolver;

// It may refer to its operator, which must outlive it.
template <class T>
struct Gram {
  std::function<void(In<T> x, Out<T> out)> apply;
  double bound = 0;           // if positive, the map is at most bound diag(profile)
  Matrix<Real<T>> profile{};  // about how its diagonal varies; empty if it does not, or if that is unknown
  bool diagonal = false;      // it is diag(profile) itself
  std::shared_ptr<const Convolver<Real<T>>> convolver{};  // where it is a convolution, which coils can fuse with

  // Where samples crowd at some frequencies: up to a factor, about the eigenvalues of the nearest circulant on `grid`.
  // They are positive. Otherwise both are empty.
  Matrix<Real<T>> spectrum{};
  std::vector<Index> grid{};
};

}  // namespace argand
