// The constraints of basis pursuit's dual, as barriers of strength mu. All is real: a complex number is a block of two.
#pragma once

#include "argand/penalties/penalty.hpp"

namespace argand {

// For each block, a convex function of c_g = B_g^T u that is finite only while c_g is within its limit w_g. Its
// gradient is the x_g that goes with u on the central path. Its Hessian is diag(slopes) + bend bend^T, within each
// block.
//
// A block of weight 0 has no interior, and gets the conjugate of a ridge, mu |x / reach|^2 / 2, instead. That needs
// its columns to be well-conditioned, or 0.
class BarrierTerms {
 public:
  // `lengths` are those of B's columns. Both must outlive this.
  BarrierTerms(const Penalty<double>& penalty, In<double> lengths);

  // False if c is outside the limits. `reach` is the length that an unpenalised column's part in B x may well have.
  [[nodiscard]] bool evaluate(In<double> c, double mu, double reach);

  In<double> x() const { return x_; }

  // out = the Hessian times v
  void curve(In<double> v, Out<double> out) const;

  // out out^T = B Hessian B^T
  void scale_columns(In<double> matrix, Out<double> out) const;

 private:
  bool evaluate_limit(Index g, In<double> c, double mu);
  double slack_of_nonnegative(Index g, In<double> c, double room) const;

  const Penalty<double>& penalty_;
  In<double> lengths_;
  Matrix<double> x_;
  Matrix<double> slopes_;
  Matrix<double> bend_;
};

}  // namespace argand
