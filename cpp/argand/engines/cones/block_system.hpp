// The linear system of one step on BlockCones, for a real A and any number of channels:
//   dr + A dx = primal,  A^T dq - dv = dual,  dq = rows - D dr,  dv = columns - E dx.
// Unlike in newton_system.hpp, the sides `rows` and `columns` are the cones' pulls.
#pragma once

#include <memory>

#include "argand/engines/cones/block_cones.hpp"
#include "argand/engines/cones/newton_system.hpp"
#include "argand/kernels/products.hpp"

namespace argand::cones {

// A on every channel. The rows' vectors hold one channel after another. The unknowns' hold all the channels of one
// column after those of another, which keeps each block together.
struct ChannelMap {
  In<double> a;
  Index channels;

  Index rows() const { return a.rows() * channels; }
  Index cols() const { return a.cols() * channels; }
  void apply(In<double> x, Out<double> r, Update update) const;
  void adjoint(In<double> q, Out<double> v, Update update) const;
};

class BlockSystem : public Interface {
 public:
  // The matrix and both cones must outlive this.
  BlockSystem(ChannelMap map, const BlockCones& rows, const BlockCones& columns)
      : map_(map), rows_(rows), columns_(columns) {}

  virtual bool factorised() const = 0;
  virtual Direction<double> solve(const Sides<double>& sides) const = 0;

  // The same, with one step of iterative refinement.
  Direction<double> solve_accurately(const Sides<double>& sides) const;

 protected:
  // out = F A R^-1 on one channel, with the rows' F and the columns' R.
  void scale_channel(Index channel, Out<double> out) const;

  ChannelMap map_;
  const BlockCones& rows_;
  const BlockCones& columns_;
};

// Factorises the system at the cones' present scaling. A `careful` one is stabler, and slower.
std::unique_ptr<BlockSystem> make_block_system(ChannelMap map, const BlockCones& rows, const BlockCones& columns,
                                               bool careful);

}  // namespace argand::cones
