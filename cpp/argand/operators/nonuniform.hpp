// The sums of x[k] exp(i angle . (k - n / 2)) / sqrt(N) over a grid, at any angles. FINUFFT computes them.
#pragma once

#include "argand/operators/operator.hpp"

namespace argand {

// A plan of FINUFFT's type 2, in double precision and for one thread, with the functions that run it. From version 2.5
// on, running a plan does not change it, so threads may share one. Somebody else owns it and the angles.
struct NonuniformPlan {
  using Execute = int (*)(void* plan, std::complex<double>* samples, std::complex<double>* grid);

  Shape shape;
  In<double> angles;  // a row for each point, and a column for each axis
  void* plan;
  Execute forward;
  Execute adjoint;
  double accuracy;  // a bound on the relative error of each entry of the matrix that it applies
  double cost;
};

template <class R>
OperatorPtr<std::complex<R>> make_nonuniform(const NonuniformPlan& plan);

// For each point, the sum of its row's squared inner products with all the rows.
void nonuniform_density(const NonuniformPlan& plan, Out<double> out);

}  // namespace argand
