#pragma once

#include "argand/runtime/threads.hpp"

namespace argand {

// Runs work(j) for each of `count` columns that cost `cost` multiply-adds each. Threads share out the columns, and any
// that are left over go to the work itself.
template <class Work>
void for_each_column(Index count, double cost, const Work& work) {
  constexpr double kWorthAThread = 2e4;
  const Index grain = 1 + static_cast<Index>(kWorthAThread / (1 + cost));
  parallel_ranges(count, grain, 1, [&](Index first, Index length) {
    for (Index j = first; j < first + length; ++j) {
      if ((j - first) % grain == grain - 1 && length > 1) checkpoint();
      work(j);
    }
  });
}

}  // namespace argand
