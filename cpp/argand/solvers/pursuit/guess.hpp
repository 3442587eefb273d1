#pragma once

#include "argand/solvers/pursuit/methods.hpp"

namespace argand {

// For sigma = 0: looks for a sparse x with A x = b, starting from 0, in a few products. It knows nothing of the
// objective, so x is only a candidate. True if it came close, with r its residual, and both with the certificate.
// Otherwise x is of no use, unless the monitor has finished.
template <class T>
bool guess_sparse(const PursuitRun<T>& run, Out<T> r);

}  // namespace argand
