#include "argand/kernels/vectors.hpp"

#include <cmath>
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

template <class R>
void combine_reals(R a, In<R> x, R b, In<R> y, Out<R> out) {
  for_each_run(out, x.contiguous() && y.contiguous() && out.contiguous(), [&](Index i, Index j, Index count) {
    if (count > 0)
      Out<R>(&out(i, j), count).array() = a * In<R>(&x(i, j), count).array() + b * In<R>(&y(i, j), count).array();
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
  Pack<R> poison(0);  // 0 times anything that is not finite is NaN
  for (Index j = 0; j < x.cols(); ++j) {
    simd::for_each_pack<R>(x.rows(), [&](Index i, auto lanes) {
      const Pack<R> value = lanes.load(&x(i, j));
      largest = xsimd::max(largest, xsimd::abs(value));
      poison = poison | (value * R{0});
    });
  }
  return xsimd::reduce_max(largest) + xsimd::reduce_add(poison);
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
  combine(a, x, 0.0, x, out);
}

template <class T>
void combine(double a, In<T> x, double b, In<T> y, Out<T> out) {
  combine_reals(static_cast<Real<T>>(a), x.as_real(), static_cast<Real<T>>(b), y.as_real(), out.as_real());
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

#define ARGAND_INSTANTIATE(T)                                  \
  template void set_zero(Out<T>);                              \
  template void copy(In<T>, Out<T>);                           \
  template void scale(double, In<T>, Out<T>);                  \
  template void combine(double, In<T>, double, In<T>, Out<T>); \
  template double dot(In<T>, In<T>);                           \
  template double largest_part(In<T>);                         \
  template void fill_random(Out<T>, std::uint64_t);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
