// Columns for a factorisation, which scales each to unit length and so would take rounding error for a direction.
#pragma once

#include "argand/kernels/vectors.hpp"
#include "argand/linear/prepared.hpp"

namespace argand {

// The error of a column that a product computes, in eps of a typical column's length.
inline constexpr double kColumnNoise = 4;

// out = those columns of op(), or all of them if `which` is empty. Where their norms are unknown, one that is no longer
// than its error is 0, as for a wavelet whose spectrum misses every sample.
template <class T>
void true_columns(const Prepared<T>& a, Indices which, Out<T> out) {
  which.empty() ? a.op().column_range(0, out) : a.op().columns(which, out);
  for (Index k = 0; k < out.cols() && a.squared_norms().empty(); ++k) {
    if (norm(out.col(k)) <= kColumnNoise * kEpsilon<T> * a.magnitude()) set_zero(out.col(k));
  }
}

}  // namespace argand
