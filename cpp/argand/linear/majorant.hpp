// A diagonal matrix that is at least an operator's Gram matrix, from which step sizes follow.
#pragma once

#include "argand/operators/operator.hpp"

namespace argand {

// The matrix is bound diag(profile), where the profile's largest entry is 1. An empty one is all 1.
template <class T>
struct Majorant {
  // Where the operator gives no bound, Lanczos's method finds one. It approaches from below, far faster than the power
  // method does, and the bound has a margin for the rest.
  Majorant(const Gram<T>& gram, Index size);

  double bound;
  Matrix<Real<T>> profile;
};

// Where rows crowd very unevenly, a factor for each row's dual step that evens them out (Ong et al., 2020). Their
// geometric mean is 1. Otherwise it is empty.
template <class T>
Matrix<Real<T>> row_steps(const Gram<T>& gram);

}  // namespace argand
