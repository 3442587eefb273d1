// Complex approximate message passing (Maleki, Anitori, Yang and Baraniuk, 2013). For unit columns:
//
//   v = x + A^H z,   x = S(v, t),   z = b - A x + o z,
//
// where the Onsager term o is the divergence of the shrinkage over the number of measurements. A fixed point solves the
// LASSO with lam = t (1 - o). Other columns scale both A^H z and t by 1 / |a_j|^2, and damping scales both by
// 1 - damping. Neither moves a fixed point.
#pragma once

#include "argand/engines/metric.hpp"
#include "argand/engines/settings.hpp"
#include "argand/problems/lasso.hpp"

namespace argand {

template <class T>
class MessagePassing {
 public:
  // It starts from x, and reads the setting "damping". The problem's lam may change between steps.
  MessagePassing(const Lasso<T>& problem, Matrix<T>& x, const Settings& settings);

  // One iteration at the threshold t. False, with x as it was, if it has diverged.
  bool step(double t);

  // One iteration at the threshold for which t (1 - o) is the problem's lam.
  bool step_towards_lam();

  const Score& certify(LassoCertificate<T>& certificate) const;

  In<T> residual() const { return r_; }  // b - A x
  In<T> message() const { return z_; }
  In<T> correlation() const { return c_; }  // A^H z
  double onsager() const { return onsager_; }

 private:
  void restart();
  void gather();
  double onsager_at(double t) const;
  double threshold_for_lam() const;
  bool finish_step(double t, double onsager);
  void watch_stability(double move, double curvature);

  const Lasso<T>& problem_;
  Matrix<T>& x_;
  Metric<T> metric_;
  bool adaptive_;
  double pace_;       // 1 - damping
  double unit_step_;  // that of the longest column
  Matrix<T> start_;
  Matrix<T> v_;
  Matrix<T> c_;
  Matrix<T> r_;
  Matrix<T> next_r_;
  Matrix<T> z_;
  Matrix<Real<T>> levels_;  // for each block, the t below which it survives the shrinkage of v
  double penalty_ = 0;
  double threshold_ = 0;
  double onsager_ = 0;
  double largest_residual_ = 0;
  Index steps_ = 0;
  Index next_steering_ = 0;
  double moves_ = 0;  // sums over the current window of iterations
  double curvatures_ = 0;
  double earlier_moves_ = kInfinity;
};

}  // namespace argand
