// A primal-dual interior-point method, in double precision, for
//   min |r_top|^2 / 2 + sum_i w_i |r_i| + sum_j limit_j |x_j|,  r = b - A x,
// where the top rows of r are squared and the others have weights w > 0. Columns may join between steps.
#pragma once

#include <variant>

#include "argand/engines/cones/steps.hpp"
#include "argand/engines/cones/stiff_system.hpp"

namespace argand::cones {

template <class W>
class InteriorPoint {
 public:
  // `weights` belong to the last rows of b. Both must outlive this. A `careful` solver pays for a StiffSystem.
  InteriorPoint(In<W> b, In<double> weights, bool careful = false);

  // Room for more columns, which the caller fills, and then admits one by one.
  Out<W> reserve(Index count);

  // A limit of 0 leaves the column free. `correlation` is its product with the current dual point.
  void admit(double limit, W correlation = 0);

  // Begins from x, with a dual point of 0. It comes before the first step.
  void restart(In<W> x);

  // Returns the fraction of the Newton step that was taken, which is 0 once rounding has ended all progress.
  double step();

  Index columns() const { return std::ssize(terms_) - b_.rows(); }

  // The duality gap, were the iterate feasible.
  double complementarity() const;

  // u, with |u_i| < w_i on the weighted rows.
  void dual(Out<W> u) const;

  void solution(Out<W> x, Zeros zeros = Zeros::kSet);

  // The columns that were admitted.
  In<W> a() const { return a_.col_range(0, columns()); }

 private:
  using Systems = std::variant<std::monostate, NormalEquations<W>, StiffSystem<W>>;

  static bool conic(const Term<W>& term) { return term.dual.head > 0; }
  void linearise();
  const NewtonSystem<W>& factorise(Systems& room) const;
  void aim(Sides<W>& sides) const;
  double adopt(const Direction<W>& move);

  In<W> b_;
  Matrix<W> a_;
  List<Term<W>> terms_;  // the rows, then the columns. Squared rows and free columns use only the tails.
  List<Stretch<W>> stretches_;
  Index cones_;
  bool careful_;
  double mu_ = 1;
};

}  // namespace argand::cones
