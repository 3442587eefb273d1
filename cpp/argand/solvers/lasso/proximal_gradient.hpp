// FISTA for a lam that changes as it runs. Basis pursuit uses it too.
#pragma once

#include "argand/problems/lasso.hpp"

namespace argand {

// Before each step it calls steer(r, c, penalty(x)), which may change the problem's lam, and returns whether to go on.
// From x = 0 the steps come down to that lam from above.
template <class T>
void steered_fista(const Lasso<T>& problem, Matrix<T>& x,
                   std::type_identity_t<FunctionRef<bool(Out<T>, In<T>, double)>> steer);

}  // namespace argand
