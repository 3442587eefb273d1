// The linear system of one interior-point step:
//   dr + A dx = primal,  A^H dq - dv = dual,  dq = D (rows - dr),  dv = E (columns - dx),
// where D and E hold a Stretch for each row and column of A. They are linear over the reals only, so the matrices that
// are factorised are real.
#pragma once

#include "argand/engines/cones/cone.hpp"
#include "argand/kernels/vectors.hpp"

namespace argand::cones {

template <class W>
struct Sides {
  Sides(Index m, Index k) : rows(m), columns(k), primal(m), dual(k) {}
  Matrix<W> rows, columns, primal, dual;
};

template <class W>
struct Direction {
  Direction(Index m, Index k) : r(m), x(k), q(m), v(k) {}

  void add(const Direction& more) const {
    for (const auto part : {&Direction::r, &Direction::x, &Direction::q, &Direction::v}) {
      combine(1, this->*part, 1, more.*part, this->*part);
    }
  }

  Matrix<W> r, x, q, v;
};

template <class W>
class NewtonSystem : public Interface {
 public:
  // All three must outlive this. An entry of E may be 0.
  NewtonSystem(In<W> a, std::span<const Stretch<W>> d, std::span<const Stretch<W>> e) : a_(a), d_(d), e_(e) {}

  bool factorised() const { return factorised_; }
  virtual Direction<W> solve(const Sides<W>& sides) const = 0;

  // The same, with one step of iterative refinement.
  Direction<W> solve_accurately(const Sides<W>& sides) const;

 protected:
  In<W> a_;
  std::span<const Stretch<W>> d_;
  std::span<const Stretch<W>> e_;
  bool factorised_ = false;
};

// By a Cholesky factor of A^H D A + E or D^-1 + A E^-1 A^H, whichever is smaller.
template <class W>
class NormalEquations final : public NewtonSystem<W> {
 public:
  NormalEquations(In<W> a, std::span<const Stretch<W>> d, std::span<const Stretch<W>> e);

  Direction<W> solve(const Sides<W>& sides) const override;

 private:
  using NewtonSystem<W>::a_, NewtonSystem<W>::d_, NewtonSystem<W>::e_, NewtonSystem<W>::factorised_;

  void gram_of_columns(Out<double> out) const;
  void gram_of_rows(Out<double> out) const;

  bool by_rows_;
  Matrix<double> factor_;
};

}  // namespace argand::cones
