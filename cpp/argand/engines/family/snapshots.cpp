#include "argand/engines/family/snapshots.hpp"

#include <algorithm>

#include "argand/operators/compound.hpp"

namespace argand {

template <class T>
OperatorPtr<T> make_snapshots(std::vector<OperatorPtr<T>> blocks) {
  constexpr double kCostForAThread = 5e4;  // the least that pays for one
  BlockTuning tuning{.least_threaded_cost = 2 * kCostForAThread};
  for (const OperatorPtr<T>& block : blocks) {  // a column takes at most a product with its own block
    const Structure& one = block->structure();
    tuning.column_cost = std::max(tuning.column_cost, one.column_cost > 0 ? one.column_cost : one.cost);
  }
  return make_block_diagonal(std::move(blocks), tuning);
}

#define ARGAND_INSTANTIATE(T) template OperatorPtr<T> make_snapshots<T>(std::vector<OperatorPtr<T>>);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
