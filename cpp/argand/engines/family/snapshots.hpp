// The operator of a joint problem in which each snapshot has its own.
#pragma once

#include "argand/operators/operator.hpp"

namespace argand {

// The blocks along a diagonal. They all have the same number of columns.
template <class T>
OperatorPtr<T> make_snapshots(std::vector<OperatorPtr<T>> blocks);

}  // namespace argand
