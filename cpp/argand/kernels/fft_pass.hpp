// One sweep of an FFT over its array: the lines along one axis are transformed, a cache-sized panel of them at a time.
#pragma once

#include <cstdint>

#include "argand/kernels/fft_lines.hpp"

namespace argand::fft {

// Chosen entries of the array, sorted by the panel that holds them.
struct Picks {
  static constexpr Index kMostEntries = Index{1} << 28;  // in the array. Slots then fit, with the padding of a panel.
  struct Entry {
    std::uint32_t slot;    // in the panel
    std::uint32_t sample;  // in the vector of chosen entries
  };
  std::vector<Entry> entries;
  std::vector<Index> starts;  // of each panel's entries, and their end
};

enum class Layout : std::uint8_t {
  kAcross,  // the array is groups x length x count, in C order
  kAlong,   // it is count x length
  kTwisted  // read across, multiplied by the twiddles of a transform of length x count points, and written along
};

template <class R>
class Pass {
  using C = std::complex<R>;

 public:
  Pass(Layout layout, Index groups, Index length, Index count);

  // For a pass that reads across, in one group.
  Picks sort(Indices chosen) const;

  // With `placed`, x holds those entries of an array that is otherwise 0; repeated ones add up. With `picked`, y gets
  // those entries only. y may be x unless the pass is twisted.
  void run(const C* x, C* y, Direction direction, R scale, const Picks* placed, const Picks* picked) const;

  Layout layout() const { return layout_; }

  // For a pass that reads along: transforms each line, multiplies it by `spectrum` and transforms it back, with one
  // transposition each way. arrange() puts a spectrum in the order of the panels.
  void filter(C* x, const R* spectrum, Direction direction) const;
  void arrange(R* spectrum) const;

 private:
  Layout layout_;
  Index groups_;
  Index length_;
  Index count_;
  Index width_;   // lines in a panel: a power of two
  Index panels_;  // in a group
  Lines<R> lines_;
  // The twiddle of entry k of line i in panel p is coarse_[k + p length] fine_[i + k width]: a full table would be
  // as large as the data, and reading it would cost more than the second product.
  std::vector<C> coarse_;
  Matrix<C> fine_;
};

}  // namespace argand::fft
