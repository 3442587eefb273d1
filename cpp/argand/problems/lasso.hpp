// min |A x - b|^2 / 2 + lam penalty(x) + ridge |x|^2 / 2, and its certificate.
#pragma once

#include "argand/linear/column_space.hpp"
#include "argand/penalties/penalty.hpp"
#include "argand/runtime/monitor.hpp"

namespace argand {

template <class T>
struct Lasso {
  const Prepared<T>& a;
  const Penalty<T>& penalty;
  In<T> b;            // a column for each channel
  In<T> correlation;  // A^H b
  double lam = 0;
  double ridge = 0;
  const ColumnSpace<T>* unpenalised = nullptr;  // the columns with lam w = 0, if there are any and no ridge
  Index siblings = 1;                           // about how many solves share `a`

  // r = b - A x
  void residual(In<T> x, Out<T> r) const { find_residual<T>(a, b, x, r); }

  // The same, and c = A^H r. It costs nothing where x = 0.
  void correlate(In<T> x, Out<T> r, Out<T> c) const;
};

// Holds the value of the current iterate and the best lower bound so far, with the dual point that proves it.
template <class T>
class LassoCertificate {
 public:
  LassoCertificate(const Lasso<T>& problem, const Monitor& monitor, Out<T> dual);

  // The current iterate, which must stay in place until score(), and its true residual b - A x.
  void set_primal(In<T> x, In<T> r) { set_primal(x, r, problem_.penalty.value(x)); }
  void set_primal(In<T> x, In<T> r, double penalty_value);

  // Any guess u at the optimal residual, with c = A^H u, computed by a product or else good to `c_error`.
  // Call it after set_primal.
  void offer_dual(In<T> u, In<T> c, double c_error = 0);

  // Both of those, and the score.
  const Score& update(In<T> x, In<T> r, double penalty_value, In<T> u, In<T> c, double c_error = 0) {
    set_primal(x, r, penalty_value);
    offer_dual(u, c, c_error);
    return score();
  }

  // The same from x, its residual and c = A^H r.
  const Score& update(In<T> x, In<T> r, In<T> c) { return update(x, r, problem_.penalty.value(x), r, c); }

  // The same from x alone, at the cost of two products.
  const Score& update(In<T> x);

  const Score& score();

  // Whether the current iterate is an exact fit, whose objective is only rounding error.
  bool is_exact() const;

  // Rounds x and the dual point to single precision, and scores them as they then are.
  Score round_to_single(Out<T> x);

 private:
  double exact_fit(double size, double epsilon) const;
  bool misses_no_signal(double epsilon) const;
  double bound_error() const;
  double ridge_bound(In<T> u, In<T> c, double c_error) const;
  double bound_at(In<T> u, double most_scale, double& scale) const;
  void keep_if_better(In<T> u, double scale, double bound);
  bool overshoots(double bound) const;
  void forget_dual();
  bool worth_projecting(In<T> u, In<T> c);

  const Lasso<T>& problem_;
  const Monitor& monitor_;
  Out<T> dual_;
  In<T> x_;
  double b_norm_;
  double r_norm_ = 0;
  double penalty_term_ = 0;
  double bound_ = 0;
  Score score_;
  Index offers_ = 0;
  Index projected_at_ = 0;
  bool projectable_ = true;
};

}  // namespace argand
