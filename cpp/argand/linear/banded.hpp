// The Cholesky factors of a Hermitian map that is known by its products, and that couples near neighbours only. The
// first and the last entry count as neighbours, so periodic differences are banded too.
#pragma once

#include <memory>

#include "argand/kernels/conjugate_gradient.hpp"

namespace argand {

// How far from the diagonal the map reaches, in the few columns that it looks at.
template <class T>
Index half_bandwidth(LinearMap<T> map, Index size);

template <class T>
class BandedSolver {
 public:
  // Of a positive semidefinite map plus diag(diagonal), by 2 width + 2 products. Null if the map is wider than that.
  // The diagonal is raised by the products' rounding error, so the factors stand for no less than the true matrix.
  static std::unique_ptr<BandedSolver> factor(LinearMap<T> map, Index width, In<double> diagonal);

  BandedSolver();
  ~BandedSolver();

  void solve(Out<T> x) const;

 private:
  struct Factors;
  std::unique_ptr<Factors> factors_;
};

}  // namespace argand
