// One multigrid V-cycle for M = diag(d) + the sum over axes of c D^H D, with forward differences D. The cycle is the
// inverse of a symmetric matrix that is at least M, so it can stand for M in a step's metric. Unlike a diagonal it
// carries a correction across a wide region in which d is nearly 0.
#pragma once

#include <array>
#include <vector>

#include "argand/runtime/matrix.hpp"

namespace argand {

template <class R>
class Multigrid {
 public:
  // The array is groups x length x stride, in reals.
  struct Axis {
    Index length;
    Index stride;
    bool periodic;
    double factor;  // c
  };

  // d is positive, with an entry for each real. The strides of `axes` fall.
  Multigrid(Matrix<R> d, std::vector<Axis> axes);

  void solve(Out<R> x) const { cycle(0, x); }

 private:
  // For each slab that it writes along an axis, the slabs that it reads and their weights.
  template <std::size_t Taps>
  using Transfer = std::vector<std::array<std::pair<Index, R>, Taps>>;

  struct Halving {
    Index stride;
    Transfer<4> down;
    Transfer<2> up;  // linear interpolation, of which `down` is the transpose
  };

  struct Level {
    std::vector<Axis> axes;
    Matrix<R> inverse;  // of Jacobi's diagonal
    std::vector<Halving> halvings;
  };

  static Halving halve(const Axis& axis);
  static Matrix<R> coarsen(const Level& level, In<R> x);
  void cycle(std::size_t depth, Out<R> x) const;

  std::vector<Level> levels_;
};

}  // namespace argand
