#include "argand/engines/anderson.hpp"

#include <algorithm>
#include <cmath>

#include "argand/kernels/cholesky.hpp"
#include "argand/kernels/products.hpp"
#include "argand/kernels/vectors.hpp"

namespace argand {

template <class R>
Anderson<R>::Anderson(Index state_size, Index step_size)
    : state_changes_(state_size, kMemory),
      step_changes_(step_size, kMemory),
      last_state_(state_size),
      last_step_(step_size),
      gram_(kMemory, kMemory) {}

template <class R>
void Anderson<R>::improve(Out<R> state, In<R> step) {
  const double length = norm(step);
  if (seen_ > 1 && !(length <= last_length_)) {
    copy(last_state_, state);
    return forget();
  }
  const Index count = std::min(seen_, kMemory);
  if (count > 0) {
    const Index slot = (seen_ - 1) % kMemory;
    combine(1, state, -1, last_state_, state_changes_.col(slot));
    combine(1, step, -1, last_step_, step_changes_.col(slot));
    for (Index k = 0; k < count; ++k)
      gram_(k, slot) = gram_(slot, k) = dot(step_changes_.col(k), step_changes_.col(slot));
  }
  copy(state, last_state_);
  copy(step, last_step_);
  last_length_ = length;
  ++seen_;
  if (count == 0) return;

  // Where the iteration only drifts, its steps are all alike, and damping keeps the mix from leaping.
  const double damping = std::sqrt(kEpsilon<R>);
  const Matrix<double> system = copy_of(gram_.block(0, 0, count, count));
  const Matrix<double> shares(count);
  for (Index k = 0; k < count; ++k) {
    system(k, k) += damping * (system(k, k) + square(length));
    shares[k] = dot(step_changes_.col(k), step);
  }
  if (!cholesky(system)) return forget();
  cholesky_solve(system, shares);
  multiply(state_changes_.col_range(0, count), converted<R>(shares), state, Update::kSubtract);
}

ARGAND_FOR_EACH_REAL(ARGAND_CLASS, Anderson)

}  // namespace argand
