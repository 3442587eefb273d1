// The Hessian of the function f(d) of newton.cpp.
#pragma once

#include "argand/engines/gram/subproblem.hpp"

namespace argand {

// The rows of positive variance, with 1 / d for each, and the Cholesky factor of G + D^-1 on them.
template <class W>
struct Face {
  List<Index> support;
  List<double> precisions;
  Matrix<W> factor;
};

// The blocks whose variances a step may change: those at 0 that violate their limit, then those off it.
struct Candidates {
  List<Index> blocks;
  List<Index> rows;    // the `entering` rows of the former, then the face's support
  List<Index> owners;  // for each row, the place of its block in `blocks`, or -1 if it is unpenalised
  Index entering = 0;
};

// Both triangles, with a row and a column for each candidate.
template <class W>
Matrix<double> variance_hessian(const Subproblem<W>& problem, const Face<W>& face, const Candidates& candidates);

}  // namespace argand
