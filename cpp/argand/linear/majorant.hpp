// Matrices that are at least an operator's Gram matrix and are easy to invert, from which step sizes follow.
#pragma once

#include "argand/linear/circulant.hpp"

namespace argand {

inline constexpr double kLeastProfile = 1e-4;  // other than 0

// The matrix is bound diag(profile), where the profile's largest entry is 1. An empty one is all 1.
template <class T>
struct Majorant {
  Majorant(const Gram<T>& gram, Index size);

  double bound;
  Matrix<Real<T>> profile;
};

// For a Gram matrix with a spectrum: bound times the circulant with this spectrum, whose least entry is 1.
template <class T>
struct CirculantMajorant {
  using R = Real<T>;

  explicit CirculantMajorant(const Gram<T>& gram);

  Circulant<T> circulant;
  Matrix<R> spectrum;
  double bound = 0;
};

}  // namespace argand
