#include "argand/kernels/shrinkage.hpp"

#include <cmath>

#include "argand/kernels/simd.hpp"

namespace argand {
namespace {

using simd::Pack;

template <class R>
constexpr R kTiny = std::numeric_limits<R>::min();

template <class R, class Lanes>
ARGAND_INLINE Pack<R> load_or_one(const R* values, Index i, Lanes lanes) {
  return values != nullptr ? lanes.load(values + i) : Pack<R>(1);
}

template <bool Add, class T>
void square_column(const Real<T>* __restrict x, Index rows, bool positive, Real<T>* __restrict out) {
  using R = Real<T>;
  const R least = positive ? R{0} : -std::numeric_limits<R>::infinity();
  for (Index i = 0; i < rows; ++i) {
    R value = 0;
    if constexpr (kIsComplex<T>) {
      value = x[2 * i] * x[2 * i] + x[2 * i + 1] * x[2 * i + 1];
    } else {
      value = x[i] < least ? R{0} : x[i] * x[i];
    }
    out[i] = Add ? out[i] + value : value;
  }
}

}  // namespace

template <class T>
void squared_row_norms(In<T> x, bool positive, Real<T>* out) {
  square_column<false, T>(x.reals(), x.rows(), positive, out);
  for (Index k = 1; k < x.cols(); ++k) square_column<true, T>(x.col(k).reals(), x.rows(), positive, out);
}

template <class T>
void scale_rows(In<T> x, const Real<T>* __restrict factors, bool positive, Out<T> out) {
  using R = Real<T>;
  const R least = positive ? R{0} : -std::numeric_limits<R>::infinity();
  for (Index k = 0; k < x.cols(); ++k) {
    const R* from = x.col(k).reals();
    R* to = out.col(k).reals();
    for (Index i = 0; i < x.rows(); ++i) {
      if constexpr (kIsComplex<T>) {
        const R real = from[2 * i] * factors[i];
        const R imaginary = from[2 * i + 1] * factors[i];
        to[2 * i] = real;
        to[2 * i + 1] = imaginary;
      } else {
        to[i] = (from[i] < least ? R{0} : from[i]) * factors[i];
      }
    }
  }
}

template <class R>
double sum_of_roots(In<R> squares, const R* weights) {
  Pack<R> sum(0);
  simd::for_each_pack<R>(squares.size(), [&](Index i, auto lanes) {
    const Pack<R> value = lanes.load(squares.data() + i);
    const Pack<R> root = value * simd::inverse_sqrt(xsimd::max(value, Pack<R>(kTiny<R>)));
    sum = xsimd::fma(root, load_or_one(weights, i, lanes), sum);
  });
  return xsimd::reduce_add(sum);
}

template <class R>
double shrinkage_factors(Out<R> squares, double threshold, const R* weights, const R* steps) {
  const Pack<R> level(static_cast<R>(std::min<double>(threshold, std::numeric_limits<R>::max())));
  Pack<R> sum(0);
  simd::for_each_pack<R>(squares.size(), [&](Index i, auto lanes) {
    const Pack<R> value = lanes.load(squares.data() + i);
    const Pack<R> weight = load_or_one(weights, i, lanes);
    const Pack<R> cut = level * weight * load_or_one(steps, i, lanes);
    const Pack<R> inverse = simd::inverse_sqrt(xsimd::max(value, Pack<R>(kTiny<R>)));
    const Pack<R> factor = xsimd::max(xsimd::fnma(cut, inverse, Pack<R>(1)), Pack<R>(0));
    const Pack<R> kept = xsimd::select(value > cut * cut, factor, Pack<R>(0));
    lanes.store(squares.data() + i, kept);
    sum = xsimd::fma(kept * (value * inverse), weight, sum);
  });
  return xsimd::reduce_add(sum);
}

template <class T>
void soft_threshold(In<T> x, In<Real<T>> thresholds, Out<T> out) {
  using R = Real<T>;
  const Index step = thresholds.size() > 1 ? 1 : 0;
  for (Index i = 0; i < x.size(); ++i) {
    const R cut = thresholds[i * step];
    if constexpr (kIsComplex<T>) {
      const R squared = abs2(x[i]);
      const bool safe = squared > kTiny<R> / kEpsilon<R> && squared < std::numeric_limits<R>::max();
      const R largest = std::max(std::abs(x[i].real()), std::abs(x[i].imag()));
      const R ratio = safe ? cut / std::sqrt(squared) : cut / largest / std::sqrt(abs2(x[i] / largest));
      out[i] = ratio < 1 ? x[i] * (1 - ratio) : T{0};
    } else {
      out[i] = x[i] - std::clamp(x[i], -cut, cut);
    }
  }
}

#define ARGAND_INSTANTIATE(T)                                    \
  template void squared_row_norms(In<T>, bool, Real<T>*);        \
  template void scale_rows(In<T>, const Real<T>*, bool, Out<T>); \
  template void soft_threshold(In<T>, In<Real<T>>, Out<T>);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

#define ARGAND_INSTANTIATE_REAL(R)               \
  template double sum_of_roots(In<R>, const R*); \
  template double shrinkage_factors(Out<R>, double, const R*, const R*);
ARGAND_FOR_EACH_REAL(ARGAND_INSTANTIATE_REAL)

}  // namespace argand
