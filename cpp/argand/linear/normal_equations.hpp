// Solves with M^H M + rho K^H K, in the caller's units: a shifted solve whose shift is no diagonal. Where that matrix
// is singular, any solution serves.
#pragma once

#include "argand/kernels/conjugate_gradient.hpp"
#include "argand/linear/prepared.hpp"

namespace argand {

// It belongs to one solve. The operators must outlive it, and a null M is 0.
template <class T>
class NormalEquations : public Interface {
 public:
  virtual void set_rho(double rho) = 0;

  // x holds the last answer, and `side` is spoilt. An iterative solver stops at `accuracy`, or at the rounding
  // error of `side`, whose terms may be as large as `terms`.
  virtual void solve(Out<T> side, Out<T> x, Accuracy accuracy, double terms) = 0;
};

// Whether M^H M and K^H K are convolutions on one grid.
template <class T>
bool share_a_grid(const Prepared<T>* m, const Prepared<T>& k);

// By the FFT if they do, and otherwise by a Cholesky factor or conjugate gradients, whichever costs less.
template <class T>
std::unique_ptr<NormalEquations<T>> make_normal_equations(const Prepared<T>* m, const Prepared<T>& k);

}  // namespace argand
