// A primal-dual interior-point method with Mehrotra's corrector, in double precision, for
//   min misfit(R) + sum_g limit_g |X_g|,  R = B - A X,  and perhaps X >= 0,
// where R and X have a column for each channel, and a block X_g is some rows of X. Blocks may join between steps.
#pragma once

#include <cstdint>

#include "argand/engines/cones/newton_system.hpp"

namespace argand::cones {

// The misfit |R_top|^2 / 2 + sum_i w_i |r_i|, where each r_i is an entry below the top rows, or two real neighbours in
// a column.
struct Norms {
  In<double> weights;  // in the shape of those entries, or with half their rows if they are paired; 0 is allowed
  Index squared_rows = 0;
  bool careful = false;  // whether to pay for a stabler Newton system
};

// The constraint |R| <= radius, in place of a misfit. A block with a limit of 0 needs the bounds X >= 0.
struct Ball {
  double radius;     // positive
  double dual_size;  // of a u at which the first block reaches its limit
};

// What becomes of the penalised entries that are heading for 0.
enum class Zeros : std::uint8_t {
  kLeft,     // as they are
  kSet,      // to 0
  kRefitted  // the same, and the other entries make up for them, at the price of a step
};

template <class W>
class InteriorPoint {
 public:
  // b must outlive this.
  InteriorPoint(In<W> b, Norms misfit, bool nonnegative = false);
  InteriorPoint(In<W> b, Ball constraint, bool nonnegative);

  // Room for more columns, which the caller fills, and then admits block by block.
  Out<W> reserve(Index count);

  // The next `count` columns are a block, for which a limit of 0 adds no penalty. If it joins between steps, it needs
  // the `correlation` of its columns with the current dual point.
  void admit(double limit, Index count = 1, In<W> correlation = {});

  // One of these comes before the first step. With Norms it begins from a feasible x.
  void restart(In<W> x);

  // With a Ball it begins from 0, in cones that have room for an objective of about this size.
  void start(double objective);

  // Returns the fraction of the Newton step that was taken, which is 0 once rounding has ended all progress.
  double step();

  Index columns() const { return columns_.size() / (kParts<W> * b_.cols()); }

  // The duality gap, were the iterate feasible.
  double complementarity() const { return mu_ * degree(); }

  // u, with |u_i| <= w_i on weighted rows.
  void dual(Out<W> u) const;

  void solution(Out<W> x, Zeros zeros = Zeros::kSet);

  // The columns that were admitted.
  In<W> a() const { return plain_columns(0, columns()); }

 private:
  double degree() const { return static_cast<double>(rows_.degree() + columns_.degree()); }
  ChannelMap map() const;
  Out<W> plain_columns(Index first, Index count) const;
  In<double> r() const { return ball_ ? rows_.cone_dual() : rows_.primal(); }
  In<double> q() const { return ball_ ? rows_.primal() : rows_.cone_dual(); }
  void centre(In<double> of_rows, In<double> x, double mu);
  std::unique_ptr<NewtonSystem> factorise() const;
  void primal_residual(In<double> x, Out<double> out) const;
  double adopt(const Direction& move);
  List<Index> vanishing() const;
  void refit(Indices vanished, Out<double> x);

  In<W> b_;
  Matrix<W> a_;           // a complex column is followed by i times itself, which makes the real form of A
  List<double> lengths_;  // of the column of each unknown
  BlockCones rows_;
  BlockCones columns_;
  double dual_size_;  // a typical entry of u
  bool careful_;
  bool ball_;  // its cone has q as the primal point, and r as the dual one
  double mu_ = 1;
  double first_mu_ = 1;
};

}  // namespace argand::cones
