// The diagonal metric that makes a method blind to the lengths of the columns.
#pragma once

#include "argand/linear/prepared.hpp"
#include "argand/penalties/penalty.hpp"

namespace argand {

inline constexpr double kEvenColumns = 0.25;  // curvatures above this gain less from a metric than its passes cost

// Each block's curvature: the squared norm of its longest column, as a fraction of a.magnitude()^2. Where the
// norms are unknown, it is uniform and the vectors are empty.
template <class T>
struct Metric {
  // It is also uniform where no curvature is below `near`. A `ridge` is added to every squared norm.
  Metric(const Prepared<T>& a, const Penalty<T>& penalty, double near, double ridge = 0);

  bool uniform() const { return curvatures.empty(); }

  // Scales the rows first, first + 1, ... that x holds by their steps.
  void apply_steps(Out<T> x, Index first = 0) const;

  // The sum of curvature |x|^2 over those rows.
  double squared_length(In<T> x, Index first = 0) const;

  Matrix<Real<T>> curvatures;   // for each row
  Matrix<Real<T>> steps;        // their reciprocals
  Matrix<Real<T>> block_steps;  // the same for each block
};

}  // namespace argand
