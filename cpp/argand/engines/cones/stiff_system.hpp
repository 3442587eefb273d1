// The Newton system as least squares in M = [D^1/2 A; E^1/2], by the method of Peters and Wilkinson: pivoted
// elimination leaves the bad scaling in U, and only L enters a Gram matrix. It costs a few times the normal equations,
// but stays accurate where D and E span more than the precision.
#pragma once

#include "argand/engines/cones/newton_system.hpp"

namespace argand::cones {

template <class W>
class StiffSystem final : public NewtonSystem<W> {
 public:
  StiffSystem(In<W> a, std::span<const Stretch<W>> d, std::span<const Stretch<W>> e);

  // Whether it fits in memory, at a cost of the order of the normal equations'.
  static bool affordable(Index rows, Index cols);

  Direction<W> solve(const Sides<W>& sides) const override;

 private:
  using NewtonSystem<W>::a_, NewtonSystem<W>::d_, NewtonSystem<W>::e_, NewtonSystem<W>::factorised_;

  Matrix<double> assemble() const;

  Matrix<double> lower_;
  Matrix<double> upper_adjoint_;
  List<Index> order_;
  Matrix<double> factor_;  // of L^T L
};

}  // namespace argand::cones
