// The step of IRLS: x minimises |A x - b|^2 / shift + sum_j |x_j - centre_j|^2 / spread_j. The shift is 1 for the
// LASSO, and 0, which makes A x = b a constraint, for basis pursuit. With W = diag(spread) there are two forms:
//
//   primal, n x n:  (A^H A + shift W^-1) (x - centre) = A^H (b - A centre)
//   dual, m x m:    (A W A^H + shift I) y = b - A centre,  x = centre + W A^H y
#pragma once

#include <cstdint>
#include <string_view>

#include "argand/linear/prepared.hpp"

namespace argand {

template <class T>
class WeightedFit {
  using R = Real<T>;

 public:
  // `form` and `solver` are the settings of IRLS, or empty. x holds the start, and then each answer.
  WeightedFit(const Prepared<T>& a, In<T> b, Out<T> x, double shift, std::string_view form, std::string_view solver);

  // An empty centre is 0.
  void solve(In<R> spread, In<T> centre);

  In<T> residual() const { return r_; }     // b - A x
  In<T> dual() const { return y_; }         // y, which is the residual over the shift
  In<T> correlation() const { return c_; }  // A^H y

 private:
  enum class Solver : std::uint8_t { kCholesky, kLevinson, kIterative };

  Solver general_solver() const;
  void solve_primal(In<R> spread, In<T> centre);
  void invert_primal(In<R> diagonal, Out<T> v) const;
  bool solve_dual(In<R> spread, In<T> centre);
  void prepare_dual(In<R> spread);
  bool invert_dual(In<R> spread, Out<T> v) const;
  void follow_dual(In<R> spread, In<T> centre, Out<T> defect);

  const Prepared<T>& a_;
  In<T> b_;
  Out<T> x_;
  double shift_;
  bool primal_ = false;
  Solver solver_ = Solver::kCholesky;
  Matrix<T> r_;
  Matrix<T> y_;
  Matrix<T> c_;
  Matrix<T> gram_;    // A W A^H, or for Levinson the first column of the dual matrix
  Matrix<T> factor_;  // of either form's matrix
};

}  // namespace argand
