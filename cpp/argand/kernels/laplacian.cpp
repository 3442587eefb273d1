#include "argand/kernels/laplacian.hpp"

#include <cstring>
#include <numeric>

#include "argand/kernels/complex_packs.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {
namespace {

using simd::kLanes;
using simd::Pack;

// The lines side by side in a panel.
template <class R>
constexpr Index kWidth = 128 / sizeof(R);

}  // namespace

template <class R>
Laplacian<R>::Laplacian(const std::vector<Index>& shape, const std::vector<Index>& axes,
                        const std::vector<bool>& periodic) {
  constexpr std::complex<double> kI(0, 1);
  for (std::size_t a = 0; a < axes.size(); ++a) {
    const Index n = shape[axes[a]];
    const Index stride = std::reduce(shape.begin() + axes[a] + 1, shape.end(), Index{1}, std::multiplies{});
    Axis& axis = axes_.emplace_back(Axis{n, stride, fft::Lines<R>(n), {}, {}, {}});
    const Roots roots(4 * n);
    for (Index k = 0; k < n; ++k) {
      const std::complex<double> own = periodic[a] ? (1.0 + kI) / 2.0 : roots(k) / 2.0;
      const std::complex<double> back = periodic[a] ? std::conj(own) : 2.0 * std::conj(own);
      const std::complex<double> mirrored = periodic[a] ? own : k > 0 ? -kI * back : 0;
      axis.twiddles.push_back({C(own), C(std::conj(own)), C(back), C(mirrored)});
      axis.order.push_back(periodic[a] ? k : 2 * k < n ? 2 * k : 2 * (n - k) - 1);
      axis.eigenvalues.push_back(4 * square(roots(periodic[a] ? 2 * k : k).imag()));
    }
  }
}

// The panel has a column for each place along the axis, in the FFT's order on the side of the samples.
template <class R>
void Laplacian<R>::transform(const Axis& axis, Direction direction, Out<R> panel) {
  const Out<C> pairs(reinterpret_cast<C*>(panel.data()), kWidth<R> / 2, axis.length);
  const bool forward = direction == Direction::kForward;
  if (forward) axis.lines.transform(pairs, pairs, direction, 1);
  for (Index k = 0; 2 * k <= axis.length; ++k) {
    const Index mirror = k > 0 ? axis.length - k : 0;
    const C* const mine = &axis.twiddles[k][forward ? 0 : 2];
    const C* const its = &axis.twiddles[mirror][forward ? 0 : 2];
    for (Index i = 0; i < kWidth<R>; i += kLanes<R>) {
      const Pack<R> one = simd::load(&panel(i, k));
      const Pack<R> other = simd::load(&panel(i, mirror));
      simd::store(&panel(i, k), simd::times(one, mine[0]) + simd::times(other, mine[1]));
      simd::store(&panel(i, mirror), simd::times(other, its[0]) + simd::times(one, its[1]));
    }
  }
  if (!forward) axis.lines.transform(pairs, pairs, direction, R{1} / static_cast<R>(axis.length));
}

// Calls work(panel, places), where places[i] is where line i starts in x, and writes the panel back.
template <class R>
template <class Work>
void Laplacian<R>::for_each_panel(const Axis& axis, Out<R> x, bool from_samples, bool to_samples,
                                  const Work& work) const {
  const Index lines = x.size() / axis.length;
  parallel_ranges(ceil_div(lines, kWidth<R>), ceil_div(kGrain, kWidth<R> * axis.length), 1,
                  [&](Index first, Index count) {
                    const Matrix<R> panel(kWidth<R>, axis.length);
                    std::array<Index, kWidth<R>> places{};
                    for (Index start = first * kWidth<R>; start < (first + count) * kWidth<R>; start += kWidth<R>) {
                      const Index held = std::min(kWidth<R>, lines - start);
                      for (Index i = 0, group = start / axis.stride, line = start % axis.stride; i < kWidth<R>; ++i) {
                        places[i] = i < held ? group * axis.length * axis.stride + line : places[0];
                        if (++line == axis.stride) line = 0, ++group;
                      }
                      const bool adjacent = places.back() == places[0] + kWidth<R> - 1 && axis.stride >= kWidth<R>;
                      for (Index k = 0; k < axis.length; ++k) {
                        const R* const from = &x[(from_samples ? axis.order[k] : k) * axis.stride];
                        R* const to = &panel(0, k);
                        if (adjacent) std::memcpy(to, from + places[0], sizeof(R) * kWidth<R>);
                        for (Index i = 0; i < kWidth<R> && !adjacent; ++i) to[i] = from[places[i]];
                      }
                      work(panel, places);
                      for (Index k = 0; k < axis.length; ++k) {
                        R* const to = &x[(to_samples ? axis.order[k] : k) * axis.stride];
                        const R* const from = &panel(0, k);
                        if (adjacent) std::memcpy(to + places[0], from, sizeof(R) * kWidth<R>);
                        for (Index i = 0; i < held && !adjacent; ++i) to[places[i]] = from[i];
                      }
                    }
                  });
}

// The last axis goes forwards and backwards within one panel, since its lines are the costliest to gather.
template <class R>
void Laplacian<R>::solve(double shift, std::span<const double> factors, Out<R> x) const {
  const Index others = std::ssize(axes_) - 1;
  const auto sweep = [&](Direction direction) {
    checkpoint();
    for (const Axis& axis : std::span(axes_).first(others)) {
      const bool forward = direction == Direction::kForward;
      for_each_panel(axis, x, forward, !forward,
                     [&](Out<R> panel, const auto& /*places*/) { transform(axis, direction, panel); });
    }
  };
  sweep(Direction::kForward);
  const Axis& last = axes_.back();
  for_each_panel(last, x, true, true, [&](Out<R> panel, const auto& places) {
    std::array<R, kWidth<R>> shifts;
    for (Index i = 0; i < kWidth<R>; ++i) {
      double sum = shift;
      for (Index a = 0; a < others; ++a)
        sum += factors[a] * axes_[a].eigenvalues[places[i] / axes_[a].stride % axes_[a].length];
      shifts[i] = static_cast<R>(sum);
    }
    transform(last, Direction::kForward, panel);
    for (Index k = 0; k < last.length; ++k) {
      const auto own = static_cast<R>(factors[others] * last.eigenvalues[k]);
      for (Index i = 0; i < kWidth<R>; i += kLanes<R>) {
        const Pack<R> sum = simd::load(&shifts[i]) + own;
        simd::store(&panel(i, k), xsimd::select(sum > R{0}, simd::load(&panel(i, k)) / sum, Pack<R>(0)));
      }
    }
    transform(last, Direction::kBackward, panel);
  });
  sweep(Direction::kBackward);
}

template <class R>
void Laplacian<R>::average(Out<R> x) const {
  for (const Axis& axis : axes_) {
    for_each_panel(axis, x, false, false, [&](Out<R> panel, const auto& /*places*/) {
      std::array<double, kWidth<R>> sums{};
      for (Index k = 0; k < axis.length; ++k) {
        for (Index i = 0; i < kWidth<R>; ++i) sums[i] += panel(i, k);
      }
      for (Index k = 0; k < axis.length; ++k) {
        for (Index i = 0; i < kWidth<R>; ++i)
          panel(i, k) = static_cast<R>(sums[i] * (1 / static_cast<double>(axis.length)));
      }
    });
  }
}

ARGAND_FOR_EACH_REAL(ARGAND_CLASS, Laplacian)

}  // namespace argand
