// Terms w_g |x_g| on consecutive blocks of a real vector, each a cone t_g >= |x_g| with the dual point (w_g, v_g).
// It is cone.hpp's Term for tails of any length, and may add the bounds x >= 0 with their multipliers z.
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
    double weight = 0;  // 0 for a block with no cone
    double head = 0;
    double head_move = 0;
    double head_target = 0;
    double scaling_head = 1;
    double primal_root = 1;
    double dual_root = 1;
    double gain = 0;     // the cone's share of R^2
    double share = 0;    // 2 / (1 + 2 |scaling|^2)
    Index axis = 0;      // within the block
    double shorten = 1;  // the root of 1 - |c|^2
  };

  // A block with neither a cone nor bounds has E = 0, and F = `idle_factor` I.
  BlockCones(bool bounded, double idle_factor) : bounded_(bounded), idle_factor_(idle_factor) {}

  // Appends a block, at 0.
  void add(Index size, double weight);

  // Puts the last block on the central path for `mu`, with v + z as near to -correlation as is safe. If it has only
  // bounds, z is at least `least_multiplier`.
  void centre_last(In<double> correlation, double mu, double least_multiplier);

  // Begins from x, with v = 0. Under bounds each z is at most its block's weight or its `reach`, whichever is more.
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

  // Applies a map in place to the entries from the block `first` on. Where F is 0, so is its inverse.
  void apply(Map map, Out<double> values, Index first = 0) const;

  // values = E values, or E^-1 values.
  void curve(Out<double> values) const;
  void uncurve(Out<double> values) const;

  // matrix = matrix H S^-1, so that a matrix A R^-1 becomes A F^-1.
  void turn_columns(Out<double> matrix) const;

  const List<Block>& blocks() const { return blocks_; }
  Index size() const { return std::ssize(x_); }
  Index degree() const { return degree_; }
  bool bounded() const { return bounded_; }
  bool idle(const Block& block) const { return block.weight == 0 && !bounded_; }

  In<double> primal() const { return {x_.data(), size()}; }
  In<double> cone_dual() const { return {v_.data(), size()}; }
  In<double> multipliers() const { return {z_.data(), size()}; }
  double inverse_root(Index entry) const { return inverse_root_[entry]; }
  double coupling(Index entry) const { return coupling_[entry]; }

 private:
  void factorise(Block& block);

  // The scaling without its scalar factor, or with sign -1 its inverse, on (head, tail). Returns the new head.
  double turn(const Block& block, double head, Out<double> tail, double sign) const;

  bool bounded_;
  double idle_factor_;
  Index degree_ = 0;
  List<Block> blocks_;
  List<double> x_, v_, z_;
  List<double> x_move_, v_move_, z_move_;
  List<double> scaling_, target_;          // the tails of the cones' scalings and targets
  List<double> bound_curve_, bound_pull_;  // dz = bound_pull - bound_curve dx
  List<double> root_, inverse_root_;       // R
  List<double> coupling_, reflection_;     // c, and h in H = I - h h^T
};

}  // namespace argand::cones
