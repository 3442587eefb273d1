// Solves with A^H A + D, for a positive diagonal D = shift diag(profile): the x-step of every splitting method.
#pragma once

#include "argand/kernels/conjugate_gradient.hpp"
#include "argand/linear/prepared.hpp"

namespace argand {

// It belongs to one solve. Outputs must not overlap inputs, and may have several columns. An iterative solver starts
// from what x (in solve_rows, y) holds and stops at `accuracy`; an exact one reads neither.
// An implementation overrides solve() or solve_rows(): by default each is written through the other.
template <class T>
class ShiftedSolver : public Interface {
 public:
  // An empty profile is all 1. Both arguments must outlive this.
  explicit ShiftedSolver(const Operator<T>& a, In<Real<T>> profile = {});

  // Call it before the first solve. Shifts from a fixed grid, such as powers of two, let solves share factors.
  virtual void set_shift(double shift) { shift_ = shift; }
  double shift() const { return shift_; }

  virtual bool exact() const { return true; }

  // What a new shift may cost, in solves.
  virtual double shift_cost() const { return 0; }

  // x = (A^H A + D)^-1 v
  virtual void solve(In<T> v, Out<T> x, Accuracy accuracy);

  // y = (A D^-1 A^H + I)^-1 w
  virtual void solve_rows(In<T> w, Out<T> y, Accuracy accuracy);

  // x minimises |A x - b|^2 + (x - z)^H D (x - z), and r = b - A x, so that A^H r = D (x - z). Unlike
  // solve(A^H b + D z), it loses no digits to a small shift.
  void fit(In<T> b, In<T> z, Out<T> x, Out<T> r, Accuracy accuracy);

  // Whether solve_rows() is the one that does the work.
  virtual bool by_rows() const { return false; }

 protected:
  const Operator<T>& op() const { return a_; }
  In<Real<T>> profile() const { return profile_; }
  In<Real<T>> inverse_profile() const { return inverse_profile_; }

 private:
  // out = D^-1 x. They may be the same.
  void over_diagonal(In<T> x, Out<T> out) const;

  const Operator<T>& a_;
  In<Real<T>> profile_;
  Matrix<Real<T>> inverse_profile_;
  double shift_ = 1;
};

// For a.op(): a closed form where A A^H or A^H A is a multiple of I; a Cholesky factor of the smaller Gram matrix
// where A is dense or that matrix is small, shared through `a`; and otherwise conjugate gradients.
template <class T>
std::unique_ptr<ShiftedSolver<T>> make_shifted_solver(const Prepared<T>& a, In<Real<T>> profile = {});

// For one shift, which is set. It uses the FFT where A D^-1 A^H is a convolution, and is otherwise as above.
template <class T>
std::unique_ptr<ShiftedSolver<T>> make_fixed_shift_solver(const Prepared<T>& a, In<Real<T>> profile, double shift);

// out = A diag(weights) A^H v. Here and below, an empty diagonal is all 1.
template <class T>
void weighted_product(const Operator<T>& a, In<Real<T>> weights, In<T> v, Out<T> out);

// Improves x by conjugate gradients on (A^H A + shift diag(profile)) x = v, with a diagonal preconditioner.
template <class T>
void improve_by_columns(const Prepared<T>& a, double shift, In<Real<T>> profile, In<Real<T>> preconditioner, In<T> v,
                        Out<T> x, Accuracy accuracy);

// The same for y in (A diag(weights) A^H + shift I) y = w.
template <class T>
void improve_by_rows(const Operator<T>& a, double shift, In<Real<T>> weights, In<T> w, Out<T> y, Accuracy accuracy);

}  // namespace argand
