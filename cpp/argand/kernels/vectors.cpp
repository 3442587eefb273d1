#include "argand/kernels/vectors.hpp"

#include <algorithm>
#include <cstring>

#include "argand/kernels/simd.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {
namespace {

using simd::kLanes;
using simd::Pack;

constexpr Index kRealGrain = 2 * kGrain;

// Calls run(i, j, count) on runs of reals that cover a matrix of `shape`'s size, given as reals.
template <class R, class Run>
void for_each_run(In<R> shape, bool contiguous, const Run& run) {
  if (contiguous) {
    parallel_ranges(shape.size(), kRealGrain, 16, [&](Index first, Index count) { run(first, 0, count); });
  } else {
    for (Index j = 0; j < shape.cols(); ++j) run(0, j, shape.rows());
  }
}

template <std::size_t Count, class R>
void combine_reals(const std::array<double, Count>& factors, const std::array<In<R>, Count>& terms, Out<R> out) {
  const bool contiguous = out.contiguous() && std::ranges::all_of(terms, &In<R>::contiguous);
  for_each_run(out, contiguous, [&](Index i, Index j, Index count) {
    std::array<const R*, Count> from;
    std::array<Pack<R>, Count> weights;
    ARGAND_UNROLL
    for (std::size_t k = 0; k < Count; ++k) {
      from[k] = terms[k].col(j).data() + i;
      weights[k] = static_cast<R>(factors[k]);
    }
    R* const to = out.col(j).data() + i;
    simd::for_each_pack<R>(count, [&](Index at, auto lanes) {
      Pack<R> sum = weights[0] * lanes.load(from[0] + at);
      ARGAND_UNROLL
      for (std::size_t k = 1; k < Count; ++k) sum = xsimd::fma(weights[k], lanes.load(from[k] + at), sum);
      lanes.store(to + at, sum);
    });
  });
}

template <class R>
double dot_run(const R* x, const R* y, Index count) {
  constexpr Index kStep = 4 * kLanes<R>;
  constexpr Index kBlock = 16 * kStep;  // short enough to sum in single precision with no loss
  double total = 0;
  for (Index first = 0; first < count; first += kBlock) {
    const Index end = std::min(count, first + kBlock);
    std::array<Pack<R>, 4> sums{R{0}, R{0}, R{0}, R{0}};
    Index i = first;
    for (; i + kStep <= end; i += kStep) {
      ARGAND_UNROLL
      for (Index k = 0; k < 4; ++k) {
        sums[k] = xsimd::fma(simd::load(x + i + k * kLanes<R>), simd::load(y + i + k * kLanes<R>), sums[k]);
      }
    }
    simd::for_each_pack<R>(end - i, [&](Index k, auto lanes) {
      sums[0] = xsimd::fma(lanes.load(x + i + k), lanes.load(y + i + k), sums[0]);
    });
    total += xsimd::reduce_add((sums[0] + sums[1]) + (sums[2] + sums[3]));
  }
  return total;
}

template <class R>
double dot_reals(In<R> x, In<R> y) {
  if (x.contiguous() && y.contiguous()) {
    return parallel_sum(x.size(), kRealGrain,
                        [&](Index first, Index count) { return dot_run(x.data() + first, y.data() + first, count); });
  }
  double total = 0;
  for (Index j = 0; j < x.cols(); ++j) total += dot_run(x.col(j).data(), y.col(j).data(), x.rows());
  return total;
}

template <class R>
double largest_real(In<R> x) {
  if (x.contiguous()) x = {x.data(), x.size()};
  Pack<R> largest(0);
  Pack<R> other(0);   // takes turns with it, so that neither waits for its last value
  Pack<R> poison(0);  // 0 times anything that is not finite is NaN
  for (Index j = 0; j < x.cols(); ++j) {
    simd::for_each_pack<R>(x.rows(), [&](Index i, auto lanes) {
      const Pack<R> value = lanes.load(&x(i, j));
      largest = std::exchange(other, xsimd::max(largest, xsimd::abs(value)));
      poison = poison | (value * R{0});
    });
  }
  return xsimd::reduce_max(xsimd::max(largest, other)) + xsimd::reduce_add(poison);
}

}  // namespace

template <class T>
void set_zero(Out<T> out) {
  const auto to = out.as_real();
  for_each_run(to, out.contiguous(), [&](Index i, Index j, Index count) {
    if (count > 0) std::memset(&to(i, j), 0, count * sizeof(Real<T>));
  });
}

template <class T>
void copy(In<T> x, Out<T> out) {
  if (x.data() == out.data()) return;
  const auto from = x.as_real();
  const auto to = out.as_real();
  for_each_run(to, x.contiguous() && out.contiguous(), [&](Index i, Index j, Index count) {
    if (count > 0) std::memcpy(&to(i, j), &from(i, j), count * sizeof(Real<T>));
  });
}

template <class T>
void scale(double a, In<T> x, Out<T> out) {
  combine_reals<1>({a}, {x.as_real()}, out.as_real());
}

template <class T>
void combine(double a, In<T> x, double b, In<T> y, Out<T> out) {
  combine_reals<2>({a, b}, {x.as_real(), y.as_real()}, out.as_real());
}

template <class T>
void combine(double a, In<T> x, double b, In<T> y, double c, In<T> z, Out<T> out) {
  combine_reals<3>({a, b, c}, {x.as_real(), y.as_real(), z.as_real()}, out.as_real());
}

template <class T>
void combine(double a, In<T> x, double b, In<T> y, double c, In<T> z, double d, In<T> w, Out<T> out) {
  combine_reals<4>({a, b, c, d}, {x.as_real(), y.as_real(), z.as_real(), w.as_real()}, out.as_real());
}

template <class T>
double dot(In<T> x, In<T> y) {
  return dot_reals(x.as_real(), y.as_real());
}

template <class T>
double largest_part(In<T> x) {
  return largest_real(x.as_real());
}

template <class T>
void fill_random(Out<T> out, std::uint64_t seed) {
  const auto to = out.as_real();
  for (Index j = 0; j < to.cols(); ++j) {
    for (Index i = 0; i < to.rows(); ++i) {
      seed = seed * 6364136223846793005ULL + 1442695040888963407ULL;  // Knuth's MMIX generator
      to(i, j) = static_cast<Real<T>>(static_cast<double>(seed >> 40) * 0x1p-23 - 1);
    }
  }
}

#define ARGAND_INSTANTIATE(T)                                                                \
  template void set_zero(Out<T>);                                                            \
  template void copy(In<T>, Out<T>);                                                         \
  template void scale(double, In<T>, Out<T>);                                                \
  template void combine(double, In<T>, double, In<T>, Out<T>);                               \
  template void combine(double, In<T>, double, In<T>, double, In<T>, Out<T>);                \
  template void combine(double, In<T>, double, In<T>, double, In<T>, double, In<T>, Out<T>); \
  template double dot(In<T>, In<T>);                                                         \
  template double largest_part(In<T>);                                                       \
  template void fill_random(Out<T>, std::uint64_t);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
