// Matrix-vector products: sums of columns where the matrix is read as stored, dot products where it is transposed.
#include <algorithm>
#include <array>

#include "argand/kernels/products.hpp"
#include "argand/kernels/strips.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {
namespace {

using simd::kLanes;
using simd::Pack;
using strips::Term;

constexpr Index kBytesPerThread = 96 << 10;  // below this, waking a thread costs more than it saves
constexpr Index kLongSum = 1024;             // longer sums are made in blocks, which keeps their rounding error flat

template <class T>
bool too_small_to_share(Index entries) {
  return entries * static_cast<Index>(sizeof(T)) < 2 * kBytesPerThread;
}

template <class T>
Real<T> sign_of(Update update) {
  return update == Update::kSubtract ? -1 : 1;
}

// y += the columns which[k] (or all, in order) times x[k]. A few columns at a time keep the prefetcher's streams few.
template <bool Squares, class T>
void add_serially(In<T> a, const Index* which, const T* x, Index count, const strips::Finish<T>& finish, T* y,
                  Real<T>* squares) {
  std::array<Term<T>, 32> terms;
  const Index at_once = a.stride() * sizeof(T) > 2048 ? 8 : 32;  // the same for any thread's share of the rows
  for (Index k = 0; k < count;) {
    Index held = 0;
    for (; k < count && held < at_once; ++k) {
      terms[held] = {a.col(which != nullptr ? which[k] : k).data(), x + k};
      held += Squares || x[k] != T{0};
    }
    strips::add<Squares>(a.rows(), held, [&](Index t) { return terms[t]; }, finish, y, squares);
  }
}

template <bool Squares, class T>
void add_all(In<T> a, const Index* which, const T* x, Index count, const strips::Finish<T>& finish, T* y,
             Real<T>* squares) {
  if (count <= kLongSum && too_small_to_share<T>(a.rows() * count)) {
    return add_serially<Squares>(a, which, x, count, finish, y, squares);
  }
  if (count > 4 * kLongSum && a.rows() < kLongSum && which == nullptr) {
    // Short columns leave nothing to divide among threads but the sum itself.
    const Index blocks = std::min<Index>(64, count / kLongSum);
    const Index length = ceil_div(count, blocks);
    const auto partial = Matrix<T>::padded(a.rows(), 2 * blocks);
    set_zero(partial);
    parallel_for(blocks, [&](Index b) {
      const Index size = std::min(length, count - b * length);
      add_serially<Squares>(a.col_range(b * length, size), nullptr, x + b * length, size, finish, partial.col(b).data(),
                            partial.col(blocks + b).reals());
    });
    const Out<T> sum(y, a.rows());
    const Out<Real<T>> squared(squares, a.rows() * kParts<T>);
    for (Index b = 0; b < blocks; ++b) {
      combine(1, sum, 1, partial.col(b), sum);
      if (Squares) combine(1, squared, 1, partial.col(blocks + b).as_real(), squared);
    }
    return;
  }
  const Index grain = std::max<Index>(32, kBytesPerThread / std::max<Index>(1, count * sizeof(T)));
  parallel_ranges(a.rows(), grain, 16, [&](Index first, Index rows) {
    add_serially<Squares>(a.row_range(first, rows), which, x, count, finish, y + first,
                          Squares ? squares + first * kParts<T> : nullptr);
  });
}

// y[c] += sign * (the dot product of column c with x), for `Cols` columns at once.
template <int Cols, bool Squares, class T>
void add_dots(In<T> a, bool conjugated, const T* x, Real<T> sign, T* y, Real<T>* squares) {
  using R = Real<T>;
  std::array<Pack<R>, Cols> direct;
  std::array<Pack<R>, Cols> crossed;
  std::array<Pack<R>, Cols> squared;
  ARGAND_UNROLL
  for (int c = 0; c < Cols; ++c) direct[c] = crossed[c] = squared[c] = Pack<R>(0);
  const In<R> entries = a.as_real();
  simd::for_each_pack<R>(entries.rows(), [&](Index i, auto lanes) {
    const Pack<R> weights = lanes.load(reinterpret_cast<const R*>(x) + i);
    ARGAND_UNROLL
    for (int c = 0; c < Cols; ++c) {
      const Pack<R> column = lanes.load(&entries(i, c));
      direct[c] = xsimd::fma(column, weights, direct[c]);
      if constexpr (kIsComplex<T>) crossed[c] = xsimd::fma(column, simd::swap_parts(weights), crossed[c]);
      if constexpr (Squares) squared[c] = xsimd::fma(column, column, squared[c]);
    }
  });
  const R flip = conjugated ? -sign : sign;
  ARGAND_UNROLL
  for (int c = 0; c < Cols; ++c) {
    if constexpr (kIsComplex<T>) {
      y[c] += T(xsimd::reduce_add(direct[c] * simd::alternate(sign, -flip)),
                xsimd::reduce_add(crossed[c] * simd::alternate(sign, flip)));
    } else {
      y[c] += sign * xsimd::reduce_add(direct[c]);
    }
    if constexpr (Squares) squares[c] += xsimd::reduce_add(squared[c]);
  }
}

template <bool Squares, class T>
void add_all_dots(In<T> a, bool conjugated, const T* x, Real<T> sign, T* y, Real<T>* squares) {
  constexpr Index kRows = 16 * kLongSum;
  const Index grain =
      too_small_to_share<T>(a.size()) ? a.cols() + 1 : std::max<Index>(4, kBytesPerThread / a.rows() / sizeof(T));
  parallel_ranges(a.cols(), grain, 4, [&](Index first, Index count) {
    for (Index i = 0; i < a.rows(); i += kRows) {
      const In<T> band = a.row_range(i, std::min(kRows, a.rows() - i));
      Index j = first;
      for (; j + 4 <= first + count; j += 4) {
        add_dots<4, Squares>(band.col_range(j, 4), conjugated, x + i, sign, y + j, Squares ? squares + j : nullptr);
      }
      for (; j < first + count; ++j) {
        add_dots<1, Squares>(band.col(j), conjugated, x + i, sign, y + j, Squares ? squares + j : nullptr);
      }
    }
  });
}

}  // namespace

template <class T>
void multiply_vector(const Factor<T>& a, const T* x, T* y, Update update) {
  if (update == Update::kAssign) set_zero(Out<T>(y, a.rows()));
  if (a.transposed) {
    add_all_dots<false>(a.stored, a.conjugated, x, sign_of<T>(update), y, nullptr);
  } else {
    add_all<false>(a.stored, nullptr, x, a.cols(), {sign_of<T>(update), a.conjugated, false}, y, nullptr);
  }
}

template <class T>
void add_columns(In<T> a, Indices which, const T* x, T* y, Update update) {
  if (update == Update::kAssign) set_zero(Out<T>(y, a.rows()));
  add_all<false>(a, which.data(), x, std::ssize(which), {sign_of<T>(update), false, false}, y, nullptr);
}

template <class T>
void multiply_and_measure(const Factor<T>& a, const T* x, T* y, Real<T>* squared_norms) {
  set_zero(Out<T>(y, a.rows()));
  if (a.transposed) {
    set_zero(Out<Real<T>>(squared_norms, a.rows()));
    add_all_dots<true>(a.stored, a.conjugated, x, 1, y, squared_norms);
    return;
  }
  const auto squares = zeros<T>(a.rows());
  add_all<true>(a.stored, nullptr, x, a.cols(), {1, a.conjugated, false}, y, squares.reals());
  for (Index i = 0; i < a.rows(); ++i) squared_norms[i] = std::real(squares[i]) + std::imag(squares[i]);
}

#define ARGAND_INSTANTIATE(T)                                            \
  template void multiply_vector(const Factor<T>&, const T*, T*, Update); \
  template void add_columns(In<T>, Indices, const T*, T*, Update);       \
  template void multiply_and_measure(const Factor<T>&, const T*, T*, Real<T>*);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
