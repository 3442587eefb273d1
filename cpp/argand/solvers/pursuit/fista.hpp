#pragma once

#include "argand/solvers/pursuit/methods.hpp"

namespace argand {

// For sigma > 0. It returns with the solve unfinished as soon as its progress is slow.
template <class T>
void pursuit_fista(const PursuitRun<T>& run);

}  // namespace argand
