// One level of a periodic two-channel orthogonal filter bank, along a line or across rows.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "argand/runtime/types.hpp"

namespace argand {

inline constexpr Index kMostTaps = 80;

// Both directions make pairs of outputs from taps() inputs. Analysis makes the k-th low and high coefficients from
// samples, and synthesis makes samples 2k + shift and 2k + shift + 1 from coefficients.
template <class T>
class FilterBank {
  using R = Real<T>;

 public:
  using Inputs = std::array<const T*, kMostTaps>;

  // `scaling` is the low-pass synthesis filter, of even length. It is aligned as in PyWavelets' periodization.
  FilterBank(std::span<const double> scaling, bool synthesis);

  Index taps() const { return std::ssize(weights_); }

  // In an axis of 2 half entries, with the low coefficients before the high ones: the inputs and outputs of pair k.
  void find_inputs(Index k, Index half, Index* where) const;
  std::array<Index, 2> outputs(Index k, Index half) const;

  // Makes `count` pairs, each from the entries at the same offset from the inputs.
  void mix(const Inputs& inputs, Index count, T* first, T* second) const;

  // A whole line, whose two halves may lie apart on the side of the coefficients.
  void analyse(const T* samples, Index half, T* low, T* high) const;
  void synthesise(const T* low, const T* high, Index half, T* samples) const;

 private:
  bool synthesis_;
  Index lead_;   // coefficient k starts at sample 2k - lead
  Index shift_;  // 0 or 1, so that both samples of a pair need the same coefficients
  std::vector<std::array<R, 2>> weights_;
};

}  // namespace argand
