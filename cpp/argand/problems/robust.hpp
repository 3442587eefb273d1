// min sum_i mask_i |A x - b|_i + lam penalty(x), and its certificate. x and b have a column for each channel.
#pragma once

#include "argand/linear/column_space.hpp"
#include "argand/penalties/penalty.hpp"
#include "argand/problems/robust_free_columns.hpp"
#include "argand/problems/robust_misfit.hpp"
#include "argand/runtime/monitor.hpp"

namespace argand {

template <class T>
struct Robust {
  const Prepared<T>& a;
  const Penalty<T>& penalty;
  In<T> b;
  const Misfit<T>& misfit;
  In<double> normalization;  // ADMM's diagonal, or empty: it changes the speed, never the answer
  double lam = 0;
  const FreeColumns<T>* unpenalised = nullptr;  // the columns with lam w = 0, if there are any

  Index channels() const { return b.cols(); }
  double limit(Index block) const { return lam * penalty.weight(block); }

  // Whether every term of the objective is the modulus of one T, with no constraint.
  bool entrywise() const {
    return channels() == 1 && misfit.span() == 1 && !penalty.grouped() && !penalty.nonnegative();
  }

  double penalty_term(In<T> x) const;

  // r = b - A x, and the objective.
  double value(In<T> x, Out<T> r) const;

  // u = mask sign(r), a subgradient of the misfit, and c = A^H u.
  void pull(In<T> r, Out<T> u, Out<T> c) const;
};

// Holds the value of the current iterate and the best lower bound so far, with the dual point that proves it.
template <class T>
class RobustCertificate {
 public:
  RobustCertificate(const Robust<T>& problem, Out<T> dual);

  void set_primal(In<T> x, double objective);

  // The same, but only if x comes closer to being certified than the present iterate. True if so. r = b - A x and the
  // objective come from arithmetic with this `epsilon`, which may be finer than T's.
  bool offer_primal(In<T> x, Matrix<T> r, double objective, double epsilon);

  // Any guess u at the dual optimum, with c = A^H u. x tells which of the bounds x >= 0 are slack.
  void offer_dual(In<T> u, In<T> c, In<T> x);

  // Both of those, from x and the signs of its residual. It leaves that guess in u and c.
  void update(In<T> x, Out<T> u, Out<T> c);

  Score score() const;

  // Rounds x and the dual point to single precision, and scores them as they then are.
  Score round_to_single(Out<T> x, double tol);

  // The norm of a column, as far as the mask lets it into the rounding errors.
  double length(Index column) const;

 private:
  struct Primal {
    double objective = 0;
    double rounding = 0;  // its rounding error
    bool exact = false;   // it is no more than rounding x would cause
    bool zero = false;    // x = 0
    Matrix<T> r{};        // kept where `rounding` is too small to cover the dual constraint's rounding floor
  };

  const Prepared<T>& sizes() const { return masked_sizes_ ? *masked_sizes_ : problem_.a; }
  double size_unit() const { return masked_sizes_ ? masked_sizes_->unit() : 1; }
  double spread(In<T> x, bool checked = false) const;
  Primal measure(In<T> x, double objective, double epsilon) const;
  bool misses_no_signal(In<T> x, double objective, double epsilon) const;
  double bound_error() const {
    return problem_.unpenalised != nullptr && bound_ > 0 ? problem_.unpenalised->bound_error() : 0;
  }
  double distance(const Primal& one) const;
  void keep_if_better(In<T> u, In<T> c);

  const Robust<T>& problem_;
  Out<T> dual_;
  Matrix<T> lengths_;
  std::optional<Prepared<T>> masked_sizes_;  // diag(lengths_), where the mask is uneven
  double b_value_;                           // the objective at 0
  Primal primal_;
  double bound_ = 0;
  double bound_rounding_ = 0;
  bool projectable_ = true;
};

}  // namespace argand
