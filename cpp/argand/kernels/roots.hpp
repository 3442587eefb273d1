// Roots of unity.
#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <vector>

#include "argand/runtime/types.hpp"

namespace argand {

// The sign of the exponent in a Fourier transform.
enum class Direction : std::uint8_t { kForward, kBackward };

constexpr Direction opposite(Direction direction) {
  return direction == Direction::kForward ? Direction::kBackward : Direction::kForward;
}

// exp(-2 pi i k / n) for 0 <= k < n, to about an ulp, from two tables of about sqrt(n) entries.
class Roots {
 public:
  explicit Roots(Index n) : shift_(static_cast<int>(std::bit_width(static_cast<std::size_t>(n))) / 2) {
    for (Index k = 0; k < Index{1} << shift_; ++k) fine_.push_back(exact(k, n));
    for (Index k = 0; k < n; k += Index{1} << shift_) coarse_.push_back(exact(k, n));
  }

  std::complex<double> operator()(Index k) const { return coarse_[k >> shift_] * fine_[k & (std::ssize(fine_) - 1)]; }

 private:
  // Whole quarter turns are taken out first: they are exact, and leave a small angle.
  static std::complex<double> exact(Index k, Index n) {
    const Index quarters = (8 * k + n) / (2 * n);
    const double angle = std::numbers::pi / 2 * static_cast<double>(4 * k - quarters * n) / static_cast<double>(n);
    std::complex<double> root(std::cos(angle), -std::sin(angle));
    for (Index turn = 0; turn < quarters; ++turn) root = {root.imag(), -root.real()};
    return root;
  }

  int shift_;
  std::vector<std::complex<double>> fine_;
  std::vector<std::complex<double>> coarse_;
};

}  // namespace argand
