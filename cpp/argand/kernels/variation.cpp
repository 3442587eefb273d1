#include "argand/kernels/variation.hpp"

#include <numeric>

#include "argand/kernels/clipping.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {
namespace {

using simd::Pack;

constexpr Index kLongestStretch = 4096;  // short enough to sum in single precision

// Calls work(count), with the usual counts known to the compiler so that their differences stay in registers.
template <class Work>
ARGAND_INLINE void with_count(Index count, const Work& work) {
  if (count == 2) return work(std::integral_constant<Index, 2>{});
  if (count == 3) return work(std::integral_constant<Index, 3>{});
  work(count);
}

}  // namespace

template <class T>
Variation<T>::Variation(const std::vector<Index>& shape, const std::vector<Index>& axes, bool isotropic, bool periodic)
    : reals_(std::reduce(shape.begin(), shape.end(), kParts<T>, std::multiplies{})),
      isotropic_(isotropic),
      periodic_(periodic) {
  for (const Index axis : axes) {
    const Index stride = std::reduce(shape.begin() + axis + 1, shape.end(), kParts<T>, std::multiplies{});
    axes_.push_back({stride, stride * shape[axis]});
  }
}

// Calls run(i, count, steps) on stretches of [first, end) in which the neighbour along axis a is always steps[a] away.
template <class T>
template <class Run>
void Variation<T>::for_each_stretch(bool backwards, Index first, Index end, const Run& run) const {
  std::array<Index, kMostAxes> steps{};
  std::array<Index, kMostAxes> places{};
  for (std::size_t a = 0; a < axes_.size(); ++a) places[a] = first % axes_[a].period;
  for (Index count = 0; first < end; first += count) {
    Index next = std::min(kLongestStretch, end - first);
    for (std::size_t a = 0; a < axes_.size(); ++a) {
      const auto [stride, period] = axes_[a];
      places[a] = places[a] + count < period ? places[a] + count : 0;
      const Index split = backwards ? stride : period - stride;
      const bool edge = backwards == (places[a] < split);
      steps[a] = (backwards ? -1 : 1) * (!edge ? stride : periodic_ || backwards ? stride - period : 0);
      next = std::min(next, (places[a] < split ? split : period) - places[a]);
    }
    run(first, count = next, steps);
  }
}

// Folds work(i, count, steps, first axis, axes) over all the stretches and all the sets of axes that share a norm.
template <class T>
template <class Work, class Fold>
double Variation<T>::for_each_block_of_axes(const Work& work, const Fold& fold) const {
  const Index together = isotropic_ ? std::ssize(axes_) : 1;
  const auto part = [&](Index first, Index length) {
    double result = 0;
    with_count(together, [&](auto axes) {
      for_each_stretch(false, first, first + length, [&](Index i, Index count, const auto& steps) {
        for (Index a = 0; a < std::ssize(axes_); a += together)
          result = fold(result, work(i, count, &steps[a], a, axes));
      });
    });
    return result;
  };
  return parallel_reduce(reals_, kGrain, part, fold);
}

template <class T>
double Variation<T>::value(In<T> x) const {
  using R = Real<T>;
  const auto work = [&](Index first, Index count, const Index* steps, Index /*axis*/, auto axes) {
    const R* const from = x.reals() + first;
    Pack<R> sum(0);
    simd::for_each_pack<R>(count, [&](Index i, auto lanes) {
      Pack<R> squared(0);
      for (Index a = 0; a < axes; ++a)
        squared += simd::squared_moduli<T>(lanes.load(from + i + steps[a]) - lanes.load(from + i));
      sum += xsimd::sqrt(squared);
    });
    return static_cast<double>(xsimd::reduce_add(sum)) / kParts<T>;
  };
  return for_each_block_of_axes(work, std::plus{});
}

template <class T>
double Variation<T>::ascend(In<T> x, const Ascent& ascent, Out<T> q) const {
  using R = Real<T>;
  const auto work = [&](Index first, Index count, const Index* steps, Index axis, auto axes) {
    const R* const from = x.reals() + first;
    R* const to = q.reals() + axis * reals_ + first;
    const Index apart = reals_;
    simd::Clipping<R> clipping(ascent, 1);
    simd::for_each_pack<R>(count, [&](Index i, auto lanes) {
      std::array<Pack<R>, kMostAxes> old;
      std::array<Pack<R>, kMostAxes> moved;
      const Pack<R> own = lanes.load(from + i);
      Pack<R> squared(0);
      for (Index a = 0; a < axes; ++a) {
        old[a] = lanes.load(to + a * apart + i);
        moved[a] = xsimd::fma(clipping.rho, lanes.load(from + i + steps[a]) - own, old[a]);
        squared = xsimd::fma(moved[a], moved[a], squared);
      }
      const Pack<R> factor = clipping.factor(kIsComplex<T> ? squared + simd::swap_parts(squared) : squared);
      for (Index a = 0; a < axes; ++a) lanes.store(to + a * apart + i, clipping.relax(old[a], moved[a], factor));
    });
    return clipping.largest_norm();
  };
  return for_each_block_of_axes(work, [](double a, double b) { return std::max(a, b); });
}

// Since q is 0 at a free boundary, the periodic formula serves there too.
template <class T>
void Variation<T>::adjoint(In<T> q, Out<T> x, bool add) const {
  using R = Real<T>;
  parallel_ranges(reals_, kGrain, 16, [&](Index start, Index length) {
    with_count(std::ssize(axes_), [&](auto axes) {
      for_each_stretch(true, start, start + length, [&](Index first, Index count, const auto& steps) {
        const R* const from = q.reals() + first;
        R* const to = x.reals() + first;
        const Index apart = reals_;
        simd::for_each_pack<R>(count, [&](Index i, auto lanes) {
          Pack<R> sum = add ? lanes.load(to + i) : Pack<R>(0);
          for (Index a = 0; a < axes; ++a)
            sum += lanes.load(from + a * apart + i + steps[a]) - lanes.load(from + a * apart + i);
          lanes.store(to + i, sum);
        });
      });
    });
  });
}

ARGAND_FOR_EACH_SCALAR(ARGAND_CLASS, Variation)

}  // namespace argand
