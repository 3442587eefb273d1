// Batches in which more than b differs. Each problem gets its operator and its penalty inside its own task, and frees
// them at its end, so memory does not grow with the number of problems. Solvers see an ordinary batch.
#pragma once

#include <optional>

#include "argand/engines/batch.hpp"
#include "argand/kernels/raw_matrix.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/penalties/penalty.hpp"

namespace argand {

// Dense matrices of one shape, in one array that somebody else owns.
struct MatrixStack {
  RawMatrix first;
  Index step;  // bytes from one matrix to the next
  bool split;  // they are complex and the unknowns are real, so each of their rows makes two
};

// The operators of a call's problems, by the problems' numbers in the call.
template <class T>
struct Family {
  Index rows = 0;  // of one matrix
  Index cols = 0;
  std::optional<MatrixStack> stack{};
  std::vector<OperatorPtr<T>> operators{};     // where there is no stack: one for all, or one for each
  std::vector<const Prepared<T>*> prepared{};  // for each of those, its set-up if that is shared, or else null

  // A joint problem whose snapshots have different operators arrives as one long column, with a group for each row of
  // x. Its operator is block-diagonal.
  Index blocks = 1;
  bool by_snapshot = false;  // the matrices belong to the blocks of one problem

  // Each is empty, or has a column for each problem, or one for all.
  RawMatrix mask{};  // the factor on each row of b
  In<bool> held{};   // the columns of a matrix that count as 0

  // Rows that the mask excludes stay, as zeros, so that the operator keeps its fast Gram product.
  bool keeps_rows = false;

  bool one_matrix() const { return !stack && operators.size() == 1; }
};

// The arguments of Penalty. The weights are the same for all, or else `own_weights` has a column for each problem.
template <class T>
struct Penalties {
  In<Real<T>> weights;
  RawMatrix own_weights;
  Indices labels;
  bool nonnegative = false;

  bool differ() const { return own_weights.cols > 0; }

  // `storage` must outlive the penalty.
  Penalty<T> of(Index number, Index size, Matrix<Real<T>>& storage) const {
    if (differ()) storage = converted<Real<T>, double>(read_column(own_weights, number));
    return Penalty<T>(size, differ() ? In<Real<T>>(storage) : weights, labels, nonnegative);
  }
};

template <class T>
using SolveBatch = FunctionRef<std::vector<Outcome>(const Prepared<T>&, const Penalty<T>&, const Batch<T>&)>;

// Calls `solve` on each problem, or once on all where they turn out to differ in b alone.
template <class T>
std::vector<Outcome> run_family(const Family<T>& family, const Penalties<T>& penalties, const Batch<T>& batch,
                                std::type_identity_t<SolveBatch<T>> solve);

}  // namespace argand
