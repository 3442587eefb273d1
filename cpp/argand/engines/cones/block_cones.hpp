// Terms w_g |x_g| on consecutive blocks of a real vector, each a cone t_g >= |x_g| with the dual point (w_g, v_g).
// It may add the bounds x >= 0 with their multipliers z. Each pair has the scaling of Nesterov and Todd, in the
// notation of Vandenberghe, "The CVXOPT linear and quadratic cone program solvers" (2010).
//
// A Newton step obeys d(v + z) = pull - E dx. On each block E is a diagonal less a term of rank one,
//   E = R (I - c c^T) R = F^T F,  with  F = S H R,
// where the reflection H turns c onto an axis, and S shortens that axis.
#pragma once

#include <cstdint>

#include "argand/runtime/matrix.hpp"

namespace argand::cones {

class BlockCones {
 public:
  enum class Map : std::uint8_t { kFactor, kTranspose, kInverse, kInverseTranspose };  // of F

  struct Block {
    Index first = 0;
    Index size = 0;
    double weight = 0;     // 0 for a block with no cone
    bool squared = false;  // the term is |x|^2 / 2, so that v = -x and E = I
    double head = 0;
    double head_move = 0;
    double head_target = 0;
    double scaling_head = 1;
    double primal_root = 1;
    double dual_root = 1;
    double gain = 0;     // the cone's share of R^2
    double share = 0;    // 2 / (1 + 2 |scaling|^2)
    double shorten = 1;  // the root of 1 - |c|^2
  };

  // A block with neither a term nor bounds has E = 0, and F = `idle_factor` I.
  BlockCones(bool bounded, double idle_factor) : bounded_(bounded), idle_factor_(idle_factor) {}

  // Appends a block, which has no point until centre_last() or restart().
  void add(Index size, double weight);
  void add_squared(Index size);

  // Puts the last block on the central path for `mu`, with v + z as near to -correlation as is safe. If it has only
  // bounds, z is at least `least_multiplier`.
  void centre_last(In<double> correlation, double mu, double least_multiplier);

  // Begins from x, with v = 0 in each cone. Under bounds each z is at most its block's weight or its `reach`, whichever
  // is more.
  void restart(In<double> x, double mu, In<double> reach);

  // Finds the scaling at the current point, and aims at complementarity 0.
  void linearise();

  // After linearise(): makes E so large on these entries that a step leaves them alone.
  void hold(Indices entries);

  void pull(Out<double> out) const;

  // Takes dx and d(v + z). Returns one over the longest step that stays in the cones, or NaN.
  double adopt(In<double> primal_move, In<double> dual_move);

  // Aims at the central point for `mu`, allowing for the second-order term of the present moves (Mehrotra).
  void correct(double mu);

  void advance(double length);
  double complementarity() const;

  // The sum of the terms at x.
  double value(In<double> x) const;

  // Applies a map in place, or to a copy. Where F is 0, so is its inverse.
  void apply(Map map, Out<double> values) const;
  Matrix<double> mapped(Map map, In<double> values) const;

  // values = E values, or E^-1 values.
  void curve(Out<double> values) const;
  void uncurve(Out<double> values) const;

  // matrix = matrix H S^-1, so that a matrix A R^-1 becomes A F^-1.
  void turn_columns(Out<double> matrix) const;

  const List<Block>& blocks() const { return blocks_; }
  Index size() const { return size_; }
  Index degree() const { return degree_; }
  bool bounded() const { return bounded_; }
  bool idle(const Block& block) const { return block.weight == 0 && !block.squared && !bounded_; }

  In<double> primal() const { return {x_.data(), size()}; }
  In<double> cone_dual() const { return {v_.data(), size()}; }
  In<double> multipliers() const { return {z_.data(), size()}; }
  In<double> inverse_roots() const { return {inverse_root_.data(), size()}; }
  double coupling(Index entry) const { return coupling_[entry]; }

 private:
  void grow();
  void factorise(Block& block, auto on);

  bool bounded_;
  double idle_factor_;
  Index size_ = 0;
  Index degree_ = 0;
  List<Block> blocks_;
  List<double> x_, v_, z_;
  List<double> x_move_, v_move_, z_move_;
  List<double> scaling_, target_;          // the tails of the cones' scalings and targets
  List<double> bound_curve_, bound_pull_;  // dz = bound_pull - bound_curve dx
  List<double> root_, inverse_root_;       // R
  List<double> shortening_;                // S
  List<double> coupling_, reflection_;     // c, and h in H = I - h h^T
};

}  // namespace argand::cones
