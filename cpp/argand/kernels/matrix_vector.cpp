// Matrix-vector products: sums of columns where the matrix is read as stored, dot products where it is transposed.
// On real data each thread's share is Eigen's, unless the product also picks columns, skips zeros or measures norms.
#include <algorithm>
#include <array>
#include <bit>

#include "argand/kernels/eigen_views.hpp"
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
constexpr Index kCachedBytes = 4 << 20;      // beyond this, a thread's share is fetched ahead
constexpr Index kFewZeros = 5;               // with up to one zero in so many entries of x, skipping them gains nothing
constexpr Index kLongSum = 1024;             // longer sums are made in blocks, which keeps their rounding error flat

template <class T>
bool too_small_to_share(Index entries) {
  return entries * static_cast<Index>(sizeof(T)) < 2 * kBytesPerThread;
}

// Whether so many columns come from memory, in runs long enough to be fetched ahead.
template <class T>
bool is_distant(Index rows, Index count) {
  constexpr auto kBytes = static_cast<Index>(sizeof(T));
  return rows * kBytes >= 2048 && rows * count * kBytes > kCachedBytes;
}

template <class T>
Real<T> sign_of(Update update) {
  return update == Update::kSubtract ? -1 : 1;
}

// How many rows lie before the first whole cache line, if that is so in every column and worth knowing. A load that
// straddles two lines costs nearly as much as two, and NumPy's arrays seldom begin on one.
template <class T>
Index ragged_rows(In<T> a) {
  constexpr std::size_t kLine = 64;
  const std::size_t before = -reinterpret_cast<std::uintptr_t>(a.data()) % kLine;
  const bool alike = a.stride() * sizeof(T) % kLine == 0 && before % sizeof(T) == 0;
  return alike && a.rows() * sizeof(T) >= 16 * kLine ? static_cast<Index>(before / sizeof(T)) : 0;
}

// y += the columns which[k] (or all, in order) times x[k]. A few columns at a time keep the prefetcher's streams few.
template <bool Squares, class T>
void add_serially(In<T> a, const Index* which, const T* x, Index count, const strips::Finish<T>& finish, T* y,
                  Real<T>* squares) {
  if constexpr (!kIsComplex<T> && !Squares) {
    if (which == nullptr && std::count(x, x + count, T{0}) <= count / kFewZeros) {
      as_eigen(y, a.rows()).noalias() += finish.direct.get(0) * as_eigen(a) * as_eigen(x, count);
      return;
    }
  }
  std::array<Term<T>, 32> terms;
  const Index at_once = a.stride() * sizeof(T) > 2048 ? 8 : 32;  // the same for any thread's share of the rows
  const Index ragged = ragged_rows(a);
  const bool distant = is_distant<T>(a.rows(), count);
  for (Index k = 0; k < count;) {
    Index held = 0;
    for (; k < count && held < at_once; ++k) {
      terms[held] = {a.col(which != nullptr ? which[k] : k).data(), x + k};
      held += Squares || x[k] != T{0};
    }
    const auto term = [&](Index t) { return terms[t]; };
    if (ragged > 0) strips::add<Squares>(ragged, held, term, finish, y, squares);
    distant ? strips::add<Squares, true>(a.rows(), held, term, finish, y, squares, ragged)
            : strips::add<Squares>(a.rows(), held, term, finish, y, squares, ragged);
  }
}

// Threads take blocks of whole columns, and their sums are added up.
template <bool Squares, class T>
void add_in_blocks(In<T> a, const T* x, Index blocks, const strips::Finish<T>& finish, T* y, Real<T>* squares) {
  const auto partial = Matrix<T>::padded(a.rows(), 2 * blocks);
  parallel_ranges(blocks, 1, 1, [&](Index first, Index count) {
    for (Index b = first; b < first + count; ++b) {
      const Index begin = b * a.cols() / blocks;
      const Index size = (b + 1) * a.cols() / blocks - begin;
      set_zero(partial.col_range(2 * b, Squares ? 2 : 1));
      add_serially<Squares>(a.col_range(begin, size), nullptr, x + begin, size, finish, partial.col(2 * b).data(),
                            partial.col(2 * b + 1).reals());
    }
  });
  const Out<T> sum(y, a.rows());
  const Out<Real<T>> squared(squares, a.rows() * kParts<T>);
  for (Index b = 0; b < blocks; ++b) {
    combine(1, sum, 1, partial.col(2 * b), sum);
    if (Squares) combine(1, squared, 1, partial.col(2 * b + 1).as_real(), squared);
  }
}

template <bool Squares, class T>
void add_all(In<T> a, const Index* which, const T* x, Index count, const strips::Finish<T>& finish, T* y,
             Real<T>* squares) {
  if (count <= kLongSum && too_small_to_share<T>(a.rows() * count)) {
    return add_serially<Squares>(a, which, x, count, finish, y, squares);
  }
  // A share of a short column would be too short for the prefetcher.
  constexpr std::size_t kShortColumn = 16 << 10;
  constexpr Index kLeastBlock = 128;
  if (count >= 2 * kLeastBlock && a.rows() * sizeof(T) <= kShortColumn && which == nullptr) {
    const Index wanted = std::max(2 + count / kLongSum, a.rows() * count * static_cast<Index>(sizeof(T)) >> 20);
    const auto blocks = std::bit_floor<std::size_t>(std::min({Index{64}, count / kLeastBlock, wanted}));
    return add_in_blocks<Squares>(a, x, static_cast<Index>(blocks), finish, y, squares);
  }
  const Index grain = std::max<Index>(32, kBytesPerThread / std::max<Index>(1, count * sizeof(T)));
  parallel_ranges(a.rows(), grain, 16, [&](Index first, Index rows) {
    add_serially<Squares>(a.row_range(first, rows), which, x, count, finish, y + first,
                          Squares ? squares + first * kParts<T> : nullptr);
  });
}

// Lane i of the result is lane i + places of `value`, counted round the register.
template <class R>
ARGAND_INLINE Pack<R> rotate(Pack<R> value, Index places) {
  using Lane = xsimd::as_unsigned_integer_t<R>;
  static constexpr auto kTwice = [] {
    std::array<Lane, 2 * kLanes<R>> lanes{};
    for (std::size_t i = 0; i < lanes.size(); ++i) lanes[i] = i % kLanes<R>;
    return lanes;
  }();
  return xsimd::swizzle(value, simd::load(kTwice.data() + places));
}

// y[c] += sign * (the dot product with x of the column which[first + c], or first + c), for `Cols` columns at once.
template <int Cols, bool Squares, bool Ahead, class T>
void add_dots(In<T> a, const Index* which, Index first, bool conjugated, const T* x, Real<T> sign, T* y,
              Real<T>* squares) {
  using R = Real<T>;
  std::array<const R*, Cols> columns;
  std::array<Pack<R>, Cols> direct;
  std::array<Pack<R>, Cols> crossed;
  std::array<Pack<R>, Cols> squared;
  ARGAND_UNROLL
  for (int c = 0; c < Cols; ++c) {
    columns[c] = a.col(which != nullptr ? which[first + c] : first + c).reals();
    direct[c] = crossed[c] = squared[c] = Pack<R>(0);
  }
  const auto add = [&](Index i, const auto& load) {
    const Pack<R> weights = load(reinterpret_cast<const R*>(x) + i);
    ARGAND_UNROLL
    for (int c = 0; c < Cols; ++c) {
      if constexpr (Ahead) simd::prefetch(columns[c] + i + strips::kAhead<R>);
      const Pack<R> column = load(columns[c] + i);
      direct[c] = xsimd::fma(column, weights, direct[c]);
      if constexpr (kIsComplex<T>) crossed[c] = xsimd::fma(column, simd::swap_parts(weights), crossed[c]);
      if constexpr (Squares) squared[c] = xsimd::fma(column, column, squared[c]);
    }
  };
  // With ragged rows the lanes are rotated throughout, and back at the end, so that every sum keeps its order.
  const Index ragged = ragged_rows(a) * kParts<T> % kLanes<R>;
  if (ragged > 0) add(0, [&](const R* from) { return rotate(simd::Partial<R>(ragged).load(from), ragged); });
  simd::for_each_pack<R>(a.rows() * kParts<T> - ragged, [&](Index i, auto lanes) {
    add(ragged + i, [&](const R* from) { return lanes.load(from); });
  });
  ARGAND_UNROLL
  for (int c = 0; c < Cols; ++c) {
    if (ragged == 0) break;
    direct[c] = rotate(direct[c], kLanes<R> - ragged);
    if constexpr (kIsComplex<T>) crossed[c] = rotate(crossed[c], kLanes<R> - ragged);
    if constexpr (Squares) squared[c] = rotate(squared[c], kLanes<R> - ragged);
  }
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
void add_all_dots(In<T> a, const Index* which, Index count, bool conjugated, const T* x, Real<T> sign, T* y,
                  Real<T>* squares) {
  constexpr Index kRows = 16 * kLongSum;
  const Index grain =
      too_small_to_share<T>(a.rows() * count) ? count + 1 : std::max<Index>(4, kBytesPerThread / a.rows() / sizeof(T));
  parallel_ranges(count, grain, 4, [&](Index first, Index length) {
    const bool distant = is_distant<T>(a.rows(), length);
    for (Index i = 0; i < a.rows(); i += kRows) {
      const In<T> band = a.row_range(i, std::min(kRows, a.rows() - i));
      if constexpr (!kIsComplex<T> && !Squares) {
        if (which == nullptr) {
          as_eigen(y + first, length).noalias() +=
              sign * as_eigen(band.col_range(first, length)).transpose() * as_eigen(x + i, band.rows());
          continue;
        }
      }
      Index j = first;
      for (; j + 4 <= first + length; j += 4) {
        (distant ? add_dots<4, Squares, true, T> : add_dots<4, Squares, false, T>)(band, which, j, conjugated, x + i,
                                                                                   sign, y + j,
                                                                                   Squares ? squares + j : nullptr);
      }
      for (; j < first + length; ++j) {
        add_dots<1, Squares, false>(band, which, j, conjugated, x + i, sign, y + j, Squares ? squares + j : nullptr);
      }
    }
  });
}

}  // namespace

template <class T>
void multiply_vector(const Factor<T>& a, const T* x, T* y, Update update) {
  if (update == Update::kAssign) set_zero(Out<T>(y, a.rows()));
  if (a.transposed) {
    add_all_dots<false>(a.stored, nullptr, a.rows(), a.conjugated, x, sign_of<T>(update), y, nullptr);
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
void dot_columns(In<T> a, Indices which, const T* x, T* y) {
  set_zero(Out<T>(y, std::ssize(which)));
  add_all_dots<false>(a, which.data(), std::ssize(which), true, x, 1, y, nullptr);
}

template <class T>
void multiply_and_measure(const Factor<T>& a, const T* x, T* y, Real<T>* squared_norms) {
  set_zero(Out<T>(y, a.rows()));
  if (a.transposed) {
    set_zero(Out<Real<T>>(squared_norms, a.rows()));
    add_all_dots<true>(a.stored, nullptr, a.rows(), a.conjugated, x, 1, y, squared_norms);
    return;
  }
  const auto squares = zeros<T>(a.rows());
  add_all<true>(a.stored, nullptr, x, a.cols(), {1, a.conjugated, false}, y, squares.reals());
  for (Index i = 0; i < a.rows(); ++i) squared_norms[i] = std::real(squares[i]) + std::imag(squares[i]);
}

#define ARGAND_INSTANTIATE(T)                                            \
  template void multiply_vector(const Factor<T>&, const T*, T*, Update); \
  template void add_columns(In<T>, Indices, const T*, T*, Update);       \
  template void dot_columns(In<T>, Indices, const T*, T*);               \
  template void multiply_and_measure(const Factor<T>&, const T*, T*, Real<T>*);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
