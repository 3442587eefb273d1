#pragma once

#include "argand/solvers/pursuit/methods.hpp"

namespace argand {

// ADMM that calls `review` with x's residual after each iteration, before it is scored. `review` may replace both, if
// it tells the certificate, and returns false to leave the solve unfinished after that score.
template <class T>
void reviewed_admm(const PursuitRun<T>& run, std::type_identity_t<FunctionRef<bool(Out<T> r)>> review);

}  // namespace argand
