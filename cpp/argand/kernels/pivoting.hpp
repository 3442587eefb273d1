// Guesses which variables are positive at the minimum of z^T H z / 2 + <q, z> over z >= 0.
#pragma once

#include "argand/runtime/matrix.hpp"

namespace argand {

// H holds both triangles, and has a unit diagonal. The answer is right unless rounding has misled the search.
List<Index> guess_positive(In<double> hessian, In<double> slope_at_zero);

}  // namespace argand
