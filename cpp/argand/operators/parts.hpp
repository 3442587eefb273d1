// What operators that are made of others have in common.
#pragma once

#include <algorithm>

#include "argand/operators/operator.hpp"

namespace argand {

// `apply` or `adjoint`.
template <class T>
using Product = void (Operator<T>::*)(In<T>, Out<T>) const;

// What one of its columns costs, however it comes by it.
template <class T>
double cost_of_column(const Operator<T>& a) {
  constexpr double kGatherPasses = 4;
  const Structure& known = a.structure();
  if (known.stored) return kGatherPasses * static_cast<double>(a.rows());
  return known.column_cost > 0 ? known.column_cost : known.cost;
}

// The mean over all the columns of the blocks.
template <class T>
double mean_cost_of_column(const std::vector<OperatorPtr<T>>& blocks) {
  double total = 0;
  double columns = 0;
  for (const auto& block : blocks) {
    total += cost_of_column(*block) * static_cast<double>(block->cols());
    columns += static_cast<double>(block->cols());
  }
  return total / columns;
}

// Calls visit(k, first, own) on each run of `which`, from its place `first` on, that lies in one block k. `own` counts
// from that block's start. `starts` has the start of each block, and the end of the last.
template <class Visit>
void for_each_run(Indices which, Indices starts, const Visit& visit) {
  List<Index> own;
  for (Index first = 0; first < std::ssize(which); first += std::ssize(own)) {
    const Index k = std::ranges::upper_bound(starts, which[first]) - starts.begin() - 1;
    own.clear();
    for (Index j = first; j < std::ssize(which) && which[j] >= starts[k] && which[j] < starts[k + 1]; ++j) {
      own.push_back(which[j] - starts[k]);
    }
    visit(k, first, Indices(own));
  }
}

}  // namespace argand
