// Levinson's recursion: a Hermitian positive definite Toeplitz solve in O(n^2) time and O(n) memory.
#pragma once

#include "argand/runtime/matrix.hpp"

namespace argand {

// b = M^-1 b, for the matrix whose first column is `column`. False, with b spoilt, if M is not positive definite to
// rounding. The residual grows with M's condition number, unlike that of a Cholesky solve.
template <class T>
[[nodiscard]] bool levinson(In<T> column, Out<T> b);

}  // namespace argand
