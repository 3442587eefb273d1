#pragma once

#include "argand/runtime/matrix.hpp"

namespace argand {

// Minimises p^T H p / 2 + g^T p subject to p >= -room, by an active set. H is positive semidefinite, with both
// triangles filled, and is overwritten; room >= 0 may be infinite. A step that reaches a bound equals -room exactly.
// The search is cut short on hard problems, but the step always lowers the model or is 0.
void minimise_quadratic(Out<double> hessian, In<double> gradient, In<double> room, Out<double> step);

}  // namespace argand
