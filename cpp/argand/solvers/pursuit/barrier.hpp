// A barrier method on the dual of a real, dense basis pursuit: max <u, b> - sigma |u| with B^T u within its limits.
#pragma once

#include "argand/solvers/pursuit/barrier_terms.hpp"

namespace argand {

// Its Cholesky factor is unmoved by the scale of B's rows, so B may be as ill-conditioned as a graded triangle is.
class Barrier {
 public:
  // sigma is positive. The arguments must outlive this.
  Barrier(In<double> matrix, In<double> b, double sigma, const Penalty<double>& penalty);

  // Moves to the next point on the central path. False if it found none: time is up, rounding has ended all progress,
  // or, on the first call, the problem seems to be infeasible.
  bool advance();

  In<double> dual() const { return u_; }

  // About how far the solution is from optimal, relative to its objective.
  double gap() const { return terms_count_ * mu_ / value_; }

  // An x with |B x - b| < sigma. If `sparse`, the entries that are heading for 0 are 0, and the others make up for
  // them.
  void solution(Out<double> x, bool sparse) const;

 private:
  bool evaluate(In<double> u, In<double> c);
  bool factorise();
  double line_search(In<double> du, In<double> dc, double descent);
  void drop_vanishing(Out<double> kept) const;

  In<double> matrix_;
  In<double> b_;
  double sigma_;
  const Penalty<double>& penalty_;
  Matrix<double> lengths_;  // of B's columns
  BarrierTerms terms_;
  Matrix<double> u_;
  Matrix<double> c_;  // B^T u
  Matrix<double> r_;  // the residual that goes with u
  Matrix<double> scaled_;
  Matrix<double> factor_;
  double terms_count_;
  double mu_ = 0;
  double first_mu_ = 0;
  double reach_;
  double gain_ = 0;  // r = gain u
  double flat_ = 0;  // dr = gain du - flat r <r, du>
  double value_ = 0;
  bool started_ = false;
};

}  // namespace argand
