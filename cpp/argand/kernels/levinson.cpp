// For the leading block M_k of order k, the predictors solve M_k forward = error e_first and M_k backward = error
// e_last. The backward one and the first column are stored so that each step reads them upwards from a lower address.
#include "argand/kernels/levinson.hpp"

#include "argand/kernels/simd.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {
namespace {

using simd::Pack;

// One scalar, ready to multiply packs of interleaved numbers.
template <class T>
class Multiplier {
  using R = Real<T>;

 public:
  explicit Multiplier(T value)
      : real_(std::real(value)), imaginary_(simd::alternate<R>(-std::imag(value), std::imag(value))) {}

  // sum + value x
  ARGAND_INLINE Pack<R> add(Pack<R> x, Pack<R> sum) const {
    if constexpr (kIsComplex<T>) sum = xsimd::fma(imaginary_, simd::swap_parts(x), sum);
    return xsimd::fma(real_, x, sum);
  }

 private:
  Pack<R> real_;
  Pack<R> imaginary_;
};

// (forward, backward) += (reflection backward, conj(reflection) forward)
template <class T>
void reflect(T reflection, Out<T> forward, Out<T> backward) {
  const Multiplier<T> plain(reflection);
  const Multiplier<T> conjugated(conjugate(reflection));
  simd::for_each_pack<Real<T>>(forward.rows() * kParts<T>, [&](Index i, auto lanes) {
    const auto ahead = lanes.load(forward.reals() + i);
    const auto behind = lanes.load(backward.reals() + i);
    lanes.store(forward.reals() + i, plain.add(behind, ahead));
    lanes.store(backward.reals() + i, conjugated.add(ahead, behind));
  });
}

// y += factor x
template <class T>
void add_multiple(T factor, In<T> x, Out<T> y) {
  const Multiplier<T> multiplier(factor);
  simd::for_each_pack<Real<T>>(x.rows() * kParts<T>, [&](Index i, auto lanes) {
    lanes.store(y.reals() + i, multiplier.add(lanes.load(x.reals() + i), lanes.load(y.reals() + i)));
  });
}

}  // namespace

template <class T>
bool levinson(In<T> column, Out<T> b) {
  const Index n = column.rows();
  const Matrix<T> reversed(n);
  for (Index i = 0; i < n; ++i) reversed[i] = column[n - 1 - i];
  const auto forward = zeros<T>(n);
  const auto backward = zeros<T>(n);
  forward[0] = backward[n - 1] = 1;
  Real<T> error = std::real(column[0]);
  for (Index k = 0; k < n && error > 0; ++k) {
    if (k % 64 == 63) checkpoint();
    const auto row = reversed.row_range(n - 1 - k, k).array();  // row k of M, left of the diagonal
    const Out<T> behind = backward.row_range(n - 1 - k, k + 1);
    const T reflection = -(row * forward.array().head(k)).sum() / error;
    reflect(reflection, forward.row_range(0, k + 1), behind);
    error *= 1 - abs2(reflection);
    for (Index j = 0; j < b.cols(); ++j) {
      const T missing = std::exchange(b(k, j), T{0}) - (row * b.col(j).array().head(k)).sum();
      add_multiple(missing / error, behind, b.col(j));
    }
  }
  return error > 0;
}

#define ARGAND_INSTANTIATE(T) template bool levinson(In<T>, Out<T>);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
