#include "argand/solvers/pursuit/continuation.hpp"

namespace argand {

template <class T>
void pursuit_automatic(const PursuitRun<T>& run) {
  continuation(run, automatic<T>);
}

#define ARGAND_INSTANTIATE(T) template void pursuit_automatic(const PursuitRun<T>&);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
