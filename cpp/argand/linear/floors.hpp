// The rounding floors: how much error arithmetic may leave, in units of eps. docs/certificates.md states them.
#pragma once

#include <algorithm>
#include <cmath>

#include "argand/runtime/types.hpp"

namespace argand {

inline constexpr double kRounding = 4;             // of a short computation, relative to its result
inline constexpr double kFinestTol = 100;          // the least tol at which a gap is judged without its rounding error
inline constexpr double kProductError = 0.25;      // of an entry of A^H u, relative to |a_j| |u|
inline constexpr double kEqualityFloor = 8;        // the same for an entry that should be 0
inline constexpr double kResidualFloor = 3.5;      // of |A x - b| beyond sigma, relative to |b|; the docs allow 4
inline constexpr double kMatchFloor = 0.25;        // of an exact fit's residual along one column, relative to the terms
inline constexpr double kColumnNoise = 4;          // of a column that a product computes, relative to a typical one
inline constexpr double kFitCutoff = 6;            // least squares counts a column as dependent with no more of it left
inline constexpr double kConstraintFloor = 16;     // of the extended LASSO's equalities, and of its gap where y = 0
inline constexpr double kExtendedFitFloor = 7;     // of its |A x - b| at an exact fit, relative to the terms
inline constexpr double kObjectiveDeviations = 3;  // standard deviations of the rounding in its objective
inline constexpr int kStepRounding = 8;            // of a step, or of the change that it makes, relative to its terms
inline constexpr int kLongRounding = 16;           // of a long computation, such as a transform or a whole solve
inline constexpr int kAlikeWithin = 64;  // values that differ by no more, relative to their size, count as the same
inline constexpr int kClearOfRounding = 100;  // a relative change that rounding cannot hide

// Not in units of eps: the error up to which an operator that approximates its sums counts as only rounding them.
inline constexpr double kNearlyExact = 1e-9;

// The misfit that rounding x can leave of an exact fit, given the sizes of b and of the terms of A x. Cancellation
// among those terms counts only up to a point, so that a wild x cannot pass for an exact fit.
inline double exact_fit_floor(double b_size, double terms_size, double epsilon) {
  if (epsilon == 0) return 0;
  return kRounding * epsilon * (b_size + std::min(terms_size, b_size / std::sqrt(std::sqrt(epsilon))));
}

// Whether a misfit is within that floor. Checking the size of the terms costs products, so it comes last.
template <class CheckedSize>
bool is_exact_fit(double misfit, double b_size, double terms_size, const CheckedSize& checked_size, double epsilon) {
  const auto within_floor = [&](double size) { return misfit <= exact_fit_floor(b_size, size, epsilon); };
  return within_floor(0) || (within_floor(terms_size) && within_floor(checked_size()));
}

// For a proof of infeasibility, a column depends on others if no more than this share of its length lies outside their
// span. It grows with the matrix, as the error does in entries such as cos(pi k t).
template <class T>
double dependence_cutoff(Index rows, Index cols) {
  constexpr double kWidestPower = -0.25;  // of eps, in the most that it grows to
  const auto size = static_cast<double>(std::max(rows, cols));
  return kEpsilon<T> * std::clamp(kRounding * size, kEqualityFloor, std::pow(kEpsilon<T>, kWidestPower) / kRounding);
}

}  // namespace argand
