// min |A x - d|^2 / 2 + lam prior(x), or min prior(x) subject to |A x - d| <= sigma; and its certificate.
#pragma once

#include "argand/problems/equality_system.hpp"
#include "argand/runtime/monitor.hpp"

namespace argand {

template <class T>
struct Reconstruction {
  const Prepared<T>& a;
  const Prior<T>& prior;
  In<T> b;
  double b_scale;               // d = b_scale b, which is never formed
  double lam;                   // 1 with a sigma
  std::optional<double> sigma;  // the bound on the residual, in place of its square
  bool nonnegative = false;

  // r = d - A x
  void residual(In<T> x, Out<T> r) const;
};

// A primal-dual iterate's dual part, in which h + back + slack = 0 holds only in the limit.
template <class T>
struct DualGuess {
  FunctionRef<void(Out<T> shift, Out<T> u)> write_u;  // its u, less A shift. It spoils the shift, which may be empty.
  Out<T> h;                                           // -A^H u. The certificate spoils it.
  Out<T> q;                                           // its v, which the certificate mends in place
  Out<T> back;                                        // F^H q, which follows
  In<T> slack;                                        // the multiplier of x >= 0, at most 0; or empty
  Sharing<T> sharing;  // of a change among the prior's terms, and with u where v cannot take all
};

// The dual point (u, v) needs A^H u = F^H v, and v within its limits. Alternating projections bring v near to both
// sets and end on the first. Both are then scaled into the second, so that only the largest violation costs anything.
//
// Whatever rounding leaves of the equality counts against the tolerance, times the size of the minimiser. The prior
// bounds that size where it has a hold on x, and the misfit where A has. Where neither is shown to have one, nothing
// bounds it, and the equality must hold to the rounding error of double precision.
template <class T>
class ReconstructionCertificate {
 public:
  // `u` is where the dual point goes, and is scratch until it does.
  ReconstructionCertificate(const Reconstruction<T>& problem, Out<T> u, double tol);

  // The objective, with the gap to the best bound so far. That bound's dual point is gone, so it certifies nothing.
  Score estimate(In<T> x);

  // The score of x with a dual point made from the guess. Unless `insist`, it stops as soon as that cannot reach tol.
  Score certify(In<T> x, const DualGuess<T>& guess, bool insist);

  // Rounds x and the dual point that was last made, with its v, and scores them as they then are.
  Score round_to_single(Out<T> x, Out<T> v);

  // Whether the last call made a dual point, which is u and the guess's q, times scale().
  bool complete() const { return complete_; }
  double scale() const { return scale_; }
  double residual_norm() const { return r_norm_; }

  // The data term's part of the objective; or under a sigma, of the Lagrangian.
  double misfit() const { return problem_.sigma ? scale_ * u_norm_ * *problem_.sigma / 2 : square(r_norm_) / 2; }

  // From now on, dual points are refined until they show this gap.
  void aim_at(double gap) { aim_ = gap; }

  // Whether that point's gap is within tol, and only more digits can prove it.
  bool out_of_digits() const { return complete_ && out_of_digits_; }

  // Whether the prior has a null space that is known: the images that are constant along its axes.
  bool has_null_space() const;

  // The y in that space for which A^H A y + t has no part in it, or 0 if A is too nearly blind there. It spoils t.
  Matrix<T> fit_null_space(Out<T> t) const;

  // Whether the samples and the prior together are shown to hold every part of x. The first call may take a solve.
  bool is_held(const Sharing<T>& sharing);

 private:
  Matrix<T> balance(const DualGuess<T>& guess) const;
  Matrix<T> share(const DualGuess<T>& guess, Out<T> excess, double reduction) const;
  bool is_plainly_held() const;
  EqualitySystem<T> system(const Sharing<T>& sharing) const;
  double excess_where_unheld(const DualGuess<T>& guess, In<T> c, Out<T> excess) const;
  void refine(const DualGuess<T>& guess, Out<T> c);
  void measure_u();
  double rounding_floor() const;
  double error_from_far_minimiser(const DualGuess<T>& guess, In<T> c);
  double rounding_of_correlation(double c_norm) const;
  double rounding_of_equality(const DualGuess<T>& guess) const;
  bool has_all_digits() const { return kEpsilon<T> < kEpsilon<float> && problem_.a.floor_epsilon() > 0; }
  void correlate(const DualGuess<T>& guess, Out<T> c) const;
  double project(const DualGuess<T>& guess, In<T> c, bool insist);
  List<double> exact_rhos(std::span<const double> rhos) const;
  double scale_within(double dual_norm) const;
  double bound_at(double scale) const;
  Score conclude(In<T> x, double c_norm, double leftover);
  Score score_with(double bound, double uncertainty) const;

  const Reconstruction<T>& problem_;
  const Prior<T>& prior_;
  Out<T> u_;
  double tol_;
  double aim_;
  double d_norm_;
  double rounding_ = kEpsilon<T>;  // of the answer, which sets the floors
  double objective_ = 0;
  double r_norm_ = 0;
  double along_ = 0;  // <u, d>
  double u_norm_ = 0;
  double best_bound_ = 0;
  double scale_ = 0;
  double far_error_ = 0;  // what a minimiser far from x may take from the bound
  std::optional<bool> held_;
  std::optional<bool> firmly_held_;
  bool exact_ = false;  // the objective is only rounding error
  bool complete_ = false;
  bool out_of_digits_ = false;
};

}  // namespace argand
