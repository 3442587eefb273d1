// The linear system that mends the equality A^H u = F^H v of a reconstruction, where v cannot do so by itself. It also
// tells whether the minimiser can lie far away, along directions that neither the samples nor the prior hold.
#pragma once

#include "argand/kernels/conjugate_gradient.hpp"
#include "argand/linear/prepared.hpp"
#include "argand/penalties/prior.hpp"

namespace argand {

// How a change is shared: u takes -data_share A y, and each term's v takes its rho F y.
template <class T>
struct Sharing {
  Steps steps;
  double data_share;
  FunctionRef<void(Out<T>)> precondition;  // in place: about the inverse of data_share A^H A + K
};

// With a Sharing, S = data_share A^H A + K. Without, S is A^H A on the images that the prior ignores for being
// constant.
template <class T>
class EqualitySystem {
 public:
  // Least eigenvalues of S, relative to the data's part of it: at which S counts as holding x, and as doing so firmly.
  static constexpr double kLeastHold = 2e-6;
  static constexpr double kFirmHold = 0.05;

  EqualitySystem(const Prepared<T>& a, const Prior<T>& prior, const Sharing<T>* sharing = nullptr)
      : a_(a), prior_(prior), sharing_(sharing) {}

  const Sharing<T>* sharing() const { return sharing_; }

  // t = its part in the space on which S acts.
  void restrict(Out<T> t) const;

  // The y with S y = that part of t, until its residual, which is left in t, has fallen by `reduction`.
  Matrix<T> solve(Out<T> t, double reduction) const { return solve(t, reduction, rounding()); }

  // Whether S has this hold on x, apart from pixels that A does not see at all. It says so wrongly about once in a
  // thousand.
  bool holds(double hold) const;

 private:
  double data_scale() const { return (sharing_ ? sharing_->data_share : 1) * square(a_.magnitude()); }
  double rounding() const;
  void apply(In<T> x, Out<T> out) const;
  Matrix<T> solve(Out<T> t, double reduction, double damping) const;

  const Prepared<T>& a_;
  const Prior<T>& prior_;
  const Sharing<T>* sharing_;
};

}  // namespace argand
