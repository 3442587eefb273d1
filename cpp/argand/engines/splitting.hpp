// ADMM for min f(x) + g(y) subject to A x + B y = b: the one loop behind `admm`, L1-L1 and the extended LASSO.
//
// Each iteration is the y-step, the dual step and the x-step. The result is reflected and drawn towards an anchor
// (Halpern's iteration), which is renewed whenever the residual has fallen enough. That keeps a steady rate on
// polyhedral problems, where plain ADMM spirals. See Chen, Sun, Yuan, Zhang and Zhao, "HPR-LP" (2024).
#pragma once

#include "argand/engines/settings.hpp"
#include "argand/kernels/vectors.hpp"

namespace argand::splitting {

inline constexpr double kLeastRhoFactor = 1e-8, kMostRhoFactor = 1e6;  // the range of rho, over its first guess

// now = keep now + take latest + pull anchor
struct Blend {
  double keep;
  double take;
  double pull;
};

// A part of the iteration's state, with its value at the last restart.
template <class T>
struct Anchored {
  explicit Anchored(In<T> start) : now(copy_of(start)), anchor(copy_of(start)) {}
  void advance(Blend blend, In<T> latest) const;
  void restart(In<T> latest) const;

  Matrix<T> now;
  Matrix<T> anchor;
};

// One of the two terms, h(x), with its matrix K.
template <class T>
class Block : public Interface {
 public:
  Block(Index size, Index rows) : x(zeros<T>(size)), image(zeros<T>(rows)) {}

  // x minimises h(x) + rho |K x - target|^2 / 2, and image = K x.
  virtual void step(In<T> target, double rho) = 0;

  // A linearized block adds a proximal term about a centre, which is then a part of the state. drift() is the squared
  // distance of x, in that term's metric, from the centre or from its anchor.
  virtual void advance(Blend /*blend*/) {}
  virtual void restart() {}
  virtual double drift(bool /*from_anchor*/) { return 0; }

  Matrix<T> x;
  Matrix<T> image;
};

template <class T>
class Loop {
 public:
  // Makes the first pass, from the blocks' x and image. `rho` is a first guess, unless the settings hold it fixed.
  Loop(Block<T>& f, Block<T>& g, In<T> b, double rho, const Settings& settings);

  void iterate();

  // Whether this iteration is one of the few that are worth scoring.
  bool due() const { return iteration_ % kReview == 0; }

  double rho() const { return rho_; }

  // The multiplier over rho: -rho B^H u is a subgradient of g, if its step is exact.
  In<T> u() const { return u_; }

 private:
  static constexpr Index kReview = 8;

  void pass();
  bool wants_restart();
  void restart();

  Block<T>& f_;
  Block<T>& g_;
  In<T> b_;
  bool adaptive_;
  double relaxation_;
  double rho_;
  double first_rho_;
  double wanted_rho_;
  Anchored<T> state_;  // A x + u
  Matrix<T> latest_;
  Matrix<T> u_;
  Matrix<T> restart_u_;
  Matrix<T> restart_image_;
  Index iteration_ = 0;
  Index since_restart_ = 0;
  double restart_residual_ = 0;
  double last_residual_ = kInfinity;
};

}  // namespace argand::splitting
