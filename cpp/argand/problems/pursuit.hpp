// Basis pursuit, min penalty(x) subject to |A x - b| <= sigma, and its certificate.
#pragma once

#include "argand/problems/lasso.hpp"

namespace argand {

template <class T>
struct Pursuit {
  const Prepared<T>& a;
  const Penalty<T>& penalty;
  In<T> b;            // a column for each channel
  In<T> correlation;  // A^H b
  double sigma = 0;
  const ColumnSpace<T>* unpenalised = nullptr;  // the columns of weight 0, if there are any
  Index siblings = 1;                           // about how many solves share `a`
  double x_unit = 1;                            // the caller's x is this times the problem's
  double b_epsilon = kEpsilon<T>;               // the rounding that b is taken to have

  // The LASSO on the same data. Its answer is this problem's for the sigma that is its residual's norm.
  Lasso<T> lasso(double lam) const { return {a, penalty, b, correlation, lam, 0, unpenalised, siblings}; }

  Costs<T> costs() const { return Costs<T>(a.op(), b.cols()); }

  // r = b - A x
  void residual(In<T> x, Out<T> r) const { lasso(0).residual(x, r); }
};

// For each block, the norm that the dual constraint limits, at its largest if each row of c = A^H u moves by `error`
// times the length of its column.
template <class T>
Matrix<double> largest_dual_norms(const Pursuit<T>& problem, In<T> c, double error);

// Holds the value of the current iterate and the best lower bound so far, with the dual point that proves it.
//
// The gap is the sum of penalty(x) - <A^H u, x>, which is never negative, and sigma |u| - <u, r>, which is negative
// only for an infeasible x. The error adds their sizes, so that one cannot hide the other, and is at least excess().
template <class T>
class PursuitCertificate {
 public:
  PursuitCertificate(const Pursuit<T>& problem, const Monitor& monitor, Out<T> dual);

  // Fits the unpenalised columns into x, which arrives as 0, and leaves its residual in r. If they leave more than
  // rounding error, the constraint is from then on measured against that rest, so that a large mean hides no signal.
  void fit_unpenalised(Out<T> x, Out<T> r);

  // The current iterate and its true residual b - A x. Both must stay in place until score().
  void set_primal(In<T> x, In<T> r) { set_primal(x, r, problem_.penalty.value(x)); }
  void set_primal(In<T> x, In<T> r, double penalty_value);

  // Any positive multiple u of a guess at the dual solution, with c = A^H u. Call it after set_primal.
  void offer_dual(In<T> u, In<T> c);

  // Drops the dual point. A bound above the objective of a nearly feasible x is of no use in proving that x.
  void forget_dual();

  const Score& score();

  // Rounds x and the dual point to single precision, and scores them as they then are.
  Score round_to_single(Out<T> x);

  // How far a residual may exceed sigma: tol sigma and a rounding floor. For sigma = 0 it is tol |b|, or if that is
  // less, tol times the rest of b and a rounding floor.
  double slack(double epsilon = kEpsilon<T>) const;

  // How far this one does, on the scale on which the slack is tol.
  double excess(double r_norm, double epsilon = kEpsilon<T>) const;

  // The error with the residual's excess relative to |b| alone: how far x has come from 0, however tiny sigma is.
  double distance() const { return distance_; }

  // The gap that would be left if the residual were brought to sigma at the price that the dual point sets.
  double gap_once_feasible() const;

  In<T> dual() const { return dual_; }
  double bound() const { return bound_; }
  double residual_norm() const { return r_norm_; }
  double b_norm() const { return b_norm_; }

  // The error of a computed |b - A x| where nothing cancels.
  double rounding() const { return kRounding * kEpsilon<T> * b_norm_; }

 private:
  double tol() const { return std::max(monitor_.tol(), kFinestTol * kEpsilon<T>); }
  double scale_for(In<T> u, In<T> c) const;
  double scale_column_by_column(In<T> c, double u_norm) const;
  void keep_if_better(In<T> u, double scale);
  bool worth_projecting(In<T> u, In<T> c);
  double bound_at(In<T> u) const;
  double bound_error() const;
  bool misses_signal() const;

  const Pursuit<T>& problem_;
  const Monitor& monitor_;
  Out<T> dual_;
  In<T> x_;
  In<T> r_;
  double b_norm_;
  double rest_ = kInfinity;  // the norm of what the unpenalised columns leave of b, if that is more than rounding error
  double r_norm_ = 0;
  double dual_norm_ = 0;
  double bound_ = 0;
  double distance_ = kInfinity;
  Score score_;
  Index offers_ = 0;
  Index projected_at_ = 0;
  bool projectable_ = true;
};

}  // namespace argand
