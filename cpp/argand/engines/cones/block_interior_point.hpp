// The method of interior_point.hpp for
//   min sum_i w_i |r_i| + sum_g limit_g |X_g|,  R = B - A X,  and perhaps X >= 0,
// where R and X have a column for each channel, and a block X_g is some rows of X. Each r_i is an entry of R, or two
// neighbours in a column. Blocks may join between steps.
#pragma once

#include "argand/engines/cones/block_system.hpp"
#include "argand/engines/cones/steps.hpp"

namespace argand::cones {

template <class W>
class BlockInteriorPoint {
 public:
  // `weights` has b's shape, or half its rows if those are paired, and may hold zeros. b must outlive this.
  BlockInteriorPoint(In<W> b, In<double> weights, bool nonnegative, bool careful);

  // Room for more columns, which the caller fills, and then admits block by block.
  Out<W> reserve(Index count);

  // `correlation` is the product of the block's columns with the current dual point. A limit of 0 adds no penalty.
  void admit(double limit, In<W> correlation);

  // Begins from a feasible x, with a dual point of 0. It comes before the first step.
  void restart(In<W> x);

  // Returns the fraction of the Newton step that was taken, which is 0 once rounding has ended all progress.
  double step();

  Index columns() const { return columns_.size() / (kParts<W> * b_.cols()); }

  // The duality gap, were the iterate feasible.
  double complementarity() const { return mu_ * degree(); }

  // u, with |u_i| <= w_i.
  void dual(Out<W> u) const;

  void solution(Out<W> x, Zeros zeros = Zeros::kSet);

  // The columns that were admitted.
  In<W> a() const { return a_.col_range(0, columns()); }

 private:
  double degree() const { return static_cast<double>(rows_.degree() + columns_.degree()); }
  ChannelMap map() const { return {real_a_.col_range(0, kParts<W> * columns()), b_.cols()}; }
  double adopt(const Direction<double>& move);
  List<Index> vanishing() const;
  void refit(Indices vanished, Out<double> x);

  In<W> b_;
  Matrix<W> a_;
  Matrix<double> real_a_;  // the same map on real and imaginary parts
  List<double> lengths_;   // of the column of each unknown
  BlockCones rows_;
  BlockCones columns_;
  double typical_weight_;
  bool careful_;
  double mu_ = 1;
  double first_mu_ = 1;
};

}  // namespace argand::cones
