// The linear system of one interior-point step, for a real A and any number of channels:
//   dr + A dx = primal,  A^T dq - dv = dual,  dq = rows - D dr,  dv = columns - E dx,
// where the cones of the rows give D and the pull `rows`, and those of the columns give E and `columns`.
#pragma once

#include <memory>

#include "argand/engines/cones/block_cones.hpp"
#include "argand/kernels/products.hpp"

namespace argand::cones {

struct Sides {
  Sides(Index m, Index k) : rows(m), columns(k), primal(m), dual(k) {}
  Matrix<double> rows, columns, primal, dual;
};

struct Direction {
  Direction(Index m, Index k) : r(m), x(k), q(m), v(k) {}
  Matrix<double> r, x, q, v;
};

// A on every channel. The rows' vectors hold one channel after another. The unknowns' hold all the channels of one
// column after those of another, which keeps each block together.
struct ChannelMap {
  In<double> a;
  Index channels;
  In<std::complex<double>> complex_a;  // if `a` is its real form: it gives the same products from half the memory

  Index rows() const { return a.rows() * channels; }
  Index cols() const { return a.cols() * channels; }
  void apply(In<double> x, Out<double> r, Update update) const;
  void adjoint(In<double> q, Out<double> v, Update update) const;
};

// It is factorised at the cones' present scaling.
class NewtonSystem : public Interface {
 public:
  // The matrix and both cones must outlive this.
  NewtonSystem(ChannelMap map, const BlockCones& rows, const BlockCones& columns)
      : map_(map), rows_(rows), columns_(columns) {}

  bool factorised() const { return factorised_; }
  virtual Direction solve(const Sides& sides) const = 0;

  // The same, with one step of iterative refinement.
  Direction solve_accurately(const Sides& sides) const;

 protected:
  // The rows' F, whose blocks all have the same size, 1 or 2. Each block of F lies in its own rows of the result.
  Matrix<double> row_factor() const;

  // out = factor A R^-1 on one channel, for a `factor` of that form and the columns' R.
  void scale_channel(In<double> factor, Index channel, Out<double> out) const;

  // out = factor A F^-1 on all channels, with the columns' F.
  void scale_all(In<double> factor, Out<double> out) const;

  ChannelMap map_;
  const BlockCones& rows_;
  const BlockCones& columns_;
  bool factorised_ = false;
};

// By Cholesky factors of A^T D A + E or D^-1 + A E^-1 A^T. A `careful` caller prefers stability to speed.
std::unique_ptr<NewtonSystem> normal_equations(ChannelMap map, const BlockCones& rows, const BlockCones& columns,
                                               bool careful);

// For rows whose cone has q as its primal point and r as its dual one, so that dr = rows - D dq. The Cholesky factor of
// D + A E^-1 A^T is unmoved by the scale of A's rows, so A may be as ill-conditioned as a graded triangle is.
std::unique_ptr<NewtonSystem> ball_system(ChannelMap map, const BlockCones& rows, const BlockCones& columns);

// It stays accurate where D and E span more than the precision, at a few times the cost of the normal equations.
// Null if it would cost more than that, or cannot be factorised.
std::unique_ptr<NewtonSystem> stiff_system(ChannelMap map, const BlockCones& rows, const BlockCones& columns);

}  // namespace argand::cones
