// The cone head >= |tail|, whose tail is one real or complex number, with the Nesterov-Todd scaling of a primal-dual
// pair in it. The notation follows Vandenberghe, "The CVXOPT linear and quadratic cone program solvers" (2010).
#pragma once

#include <cmath>

#include "argand/runtime/types.hpp"

namespace argand::cones {

// Unlike std::abs it does not guard against overflow, and is many times faster.
template <class W>
double modulus(W value) {
  return std::sqrt(abs2(value));
}

// The number that is 1 in its real part (0) or its imaginary part (1).
template <class W>
W unit_part(Index part) {
  if constexpr (kIsComplex<W>) {
    if (part == 1) return {0, 1};
  }
  return 1;
}

template <class W>
struct Point {
  double head = 0;
  W tail{};

  Point operator+(Point other) const { return {head + other.head, tail + other.tail}; }
  Point operator*(double factor) const { return {head * factor, tail * factor}; }
  double dot(Point other) const { return head * other.head + real_product(tail, other.tail); }
  Point jordan_product(Point other) const { return {dot(other), head * other.tail + other.head * tail}; }

  // NaN outside the cone.
  double root_determinant() const {
    const double size = modulus(tail);
    return std::sqrt((head - size) * (head + size));
  }

  // One over the longest step along `move` that stays in the cone, or at most 0 if every step does.
  double blocking(Point move, double root) const {
    const Point unit = *this * (1 / root);
    const double along = unit.head * move.head - real_product(unit.tail, move.tail);
    return (modulus(move.tail - (along + move.head) / (unit.head + 1) * unit.tail) - along) / root;
  }
};

// A symmetric map of the plane that stretches by `radial` along the unit number `axis`, and by `tangential` across it.
template <class W>
struct Stretch {
  W axis{1};
  double radial = 1;
  double tangential = 1;

  W operator()(W value) const { return axis * in_axes(value); }
  Stretch inverse() const { return {axis, 1 / radial, 1 / tangential}; }
  Stretch root() const { return {axis, std::sqrt(radial), std::sqrt(tangential)}; }

  // The direction of the radial (0) or the tangential (1) part, and its stretch.
  W direction(Index part) const { return axis * unit_part<W>(part); }
  double gain(Index part) const { return part == 0 ? radial : tangential; }

  // The image, with the axis turned to 1.
  W in_axes(W value) const { return stretched(conjugate(axis) * value); }

  // The image of a value that is given with the axis turned to 1.
  W from_axes(W turned) const { return axis * stretched(turned); }

 private:
  W stretched(W turned) const {
    if constexpr (kIsComplex<W>) {
      return {radial * turned.real(), tangential * turned.imag()};
    } else {
      return radial * turned;
    }
  }
};

// One term w |r| of an objective: primal = (t, r) with t >= |r|, and dual = (w, q) with |q| <= w.
template <class W>
class Term {
 public:
  Point<W> primal;
  Point<W> dual;
  Point<W> primal_move;
  Point<W> dual_move;  // its head is 0
  Point<W> target;     // of the linearised complementarity: primal_move + scaling^2 dual_move

  // Finds the scaling at the current pair, and returns D in dual_move.tail = D (target.tail - primal_move.tail).
  Stretch<W> linearise() {
    primal_root_ = primal.root_determinant();
    dual_root_ = dual.root_determinant();
    const Point<W> s = primal * (1 / primal_root_);
    const Point<W> z = dual * (1 / dual_root_);
    w_ = Point<W>{s.head + z.head, s.tail - z.tail} * (1 / std::sqrt(2 + 2 * s.dot(z)));
    target = primal * -1;
    const double length = modulus(w_.tail);
    const double gain = dual_root_ / primal_root_;
    return {length > 0 ? w_.tail / length : W{1}, gain / (1 + 2 * square(length)), gain};
  }

  void set_moves(W primal_tail, W dual_tail) {
    const double share = 2 * w_.head / (1 + 2 * abs2(w_.tail));
    primal_move = {target.head - share * real_product(w_.tail, target.tail - primal_tail), primal_tail};
    dual_move = {0, dual_tail};
  }

  // Aims at the central point for `mu`, allowing for the second-order term of the present moves (Mehrotra).
  void correct(double mu) {
    const Point<W> scaled = turn(dual, 1);
    Point<W> wanted = turn(primal_move, -1).jordan_product(turn(dual_move, 1)) * -1;
    wanted.head += mu;
    const double head = (scaled.head * wanted.head - real_product(scaled.tail, wanted.tail)) / square(dual_root_);
    target = primal * -1 + turn({head, (wanted.tail - head * scaled.tail) / scaled.head}, 1);
  }

  double blocking() const {
    return std::max(primal.blocking(primal_move, primal_root_), dual.blocking(dual_move, dual_root_));
  }

 private:
  // The scaling without its scalar factor, which cancels wherever it is used here; with sign -1, its inverse.
  Point<W> turn(Point<W> v, double sign) const {
    const double along = sign * real_product(w_.tail, v.tail);
    return {w_.head * v.head + along, v.tail + sign * (v.head + along / (1 + w_.head)) * w_.tail};
  }

  Point<W> w_;
  double primal_root_ = 1;
  double dual_root_ = 1;
};

}  // namespace argand::cones
