// The rules that both interior-point methods step by.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace argand::cones {

inline constexpr double kToBoundary = 0.99;  // how much of the way a step may go
inline constexpr double kAdmitted = 0.8;     // a new column's dual starts within this fraction of its limit
inline constexpr double kRigid = 1e100;      // a curvature that holds its entry in place

// The share of mu to aim at, after a predictor step of this length.
inline double centring(double predicted) {
  constexpr double kLeastCentring = 0.01;
  return std::max(std::pow(1 - predicted, 2), kLeastCentring);
}

// What becomes of the penalised entries that are heading for 0.
enum class Zeros : std::uint8_t {
  kLeft,     // as they are
  kSet,      // to 0
  kRefitted  // the same, and the other entries make up for them, at the price of a step
};

}  // namespace argand::cones
