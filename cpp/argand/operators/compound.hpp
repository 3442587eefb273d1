// Kronecker products, block diagonals and sums. Each keeps as much of its parts' Structure as remains true.
#pragma once

#include "argand/operators/operator.hpp"

namespace argand {

// The matrix whose block (i, j) is A(i, j) B. Both must be linear over the field of T.
template <class T>
OperatorPtr<T> make_kron(OperatorPtr<T> a, OperatorPtr<T> b);

// For a caller that knows its blocks.
struct BlockTuning {
  double column_cost = 0;          // if positive, replaces the estimate from the blocks
  double least_threaded_cost = 0;  // if a product with all the blocks costs less, they run one after another
};

// The blocks along the diagonal, in any shapes.
template <class T>
OperatorPtr<T> make_block_diagonal(std::vector<OperatorPtr<T>> blocks, BlockTuning tuning = {});

// The terms have one shape. If any only approximates its operator, each is applied once, to see how far they cancel.
template <class T>
OperatorPtr<T> make_sum(std::vector<OperatorPtr<T>> terms);

}  // namespace argand
