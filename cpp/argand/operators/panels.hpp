#pragma once

#include "argand/operators/operator.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {

// Calls work(first, scratch) over `count` columns, a few at a time, with scratch columns of length `rows`.
template <class T, class Work>
void for_each_panel(Index rows, Index count, const Work& work) {
  const Matrix<T> scratch(rows, std::min(count, panel_width<T>(rows)));
  for (Index first = 0; first < count; first += scratch.cols()) {
    if (first > 0) checkpoint();
    work(first, scratch.col_range(0, std::min(scratch.cols(), count - first)));
  }
}

}  // namespace argand
