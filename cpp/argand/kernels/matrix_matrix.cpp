// Matrix products by packed panels and one register tile (Goto and van de Geijn, 2008). A complex tile is a real one
// whose columns are the real and imaginary parts of b, recombined as it is stored.
#include <algorithm>
#include <array>
#include <cmath>

#include "argand/kernels/products.hpp"
#include "argand/kernels/strips.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {
namespace {

using simd::kLanes;
using simd::Pack;

constexpr int kTilePacks = simd::kRegisters == 32 ? 3 : 2;
constexpr int kTileReals = simd::kRegisters == 32 ? 8 : 6;
template <class T>
constexpr Index kTileRows = kTilePacks * kLanes<Real<T>> / kParts<T>;
template <class T>
constexpr Index kTileCols = kTileReals / kParts<T>;

constexpr Index kDepth = 256;  // a panel of b stays in L1
constexpr Index kWidth = 1536;
template <class T>
constexpr Index kHeight = (simd::kRegisters == 32 ? 8 : 10) * kTileRows<T>;  // a block of a stays in L2
constexpr double kProductsPerThread = 2e5;

// One panel from `Rows` stored columns. Real numbers are too small to move singly, and are turned in registers.
template <Index Rows, class T>
void pack_transposed(const T* from, Index stride, Index depth, T* to) {
  constexpr Index kSide = std::min<Index>(kLanes<Real<T>>, 32 / sizeof(T));
  constexpr bool kTurns = !kIsComplex<T> && Rows % kSide == 0;
  constexpr Index kAtOnce = kTurns ? kSide : Rows % 4 == 0 ? 4 : Rows % 3 == 0 ? 3 : 2;
  for (Index i = 0; i < Rows; i += kAtOnce, from += kAtOnce * stride, to += kAtOnce) {
    Index k = 0;
    if constexpr (kTurns) {
      using Line = xsimd::make_sized_batch_t<T, kSide>;
      for (std::array<Line, kSide> lines; k + kSide <= depth; k += kSide) {
        ARGAND_UNROLL
        for (Index r = 0; r < kSide; ++r) lines[r] = Line::load_unaligned(from + k + r * stride);
        xsimd::transpose(lines.data(), lines.data() + kSide);
        ARGAND_UNROLL
        for (Index r = 0; r < kSide; ++r) lines[r].store_unaligned(to + (k + r) * Rows);
      }
    }
    for (; k < depth; ++k) {
      ARGAND_UNROLL
      for (Index r = 0; r < kAtOnce; ++r) std::memcpy(to + k * Rows + r, from + k + r * stride, sizeof(T));
    }
  }
}

// Copies `a` as panels of `Rows` rows, each contiguous and padded with zeros.
template <Index Rows, class T>
void pack(const Factor<T>& a, T* to) {
  const Index depth = a.cols();
  const Index stride = a.stored.stride();
  for (Index first = 0; first < a.rows(); first += Rows, to += Rows * depth) {
    const Index rows = std::min(Rows, a.rows() - first);
    const T* from = a.stored.data() + (a.transposed ? first * stride : first);
    if (rows < Rows) {
      set_zero(Out<T>(to, Rows * depth));
      for (Index k = 0; k < depth; ++k) {
        for (Index i = 0; i < rows; ++i) to[k * Rows + i] = from[a.transposed ? k + i * stride : i + k * stride];
      }
    } else if (a.transposed) {
      pack_transposed<Rows>(from, stride, depth, to);
    } else {
      for (Index k = 0; k < depth; ++k) std::memcpy(to + k * Rows, from + k * stride, Rows * sizeof(T));
    }
  }
}

// c (+)= the product of two packed panels, for a tile `Packs` registers high.
template <int Packs, class T>
void multiply_tile(Index depth, const T* a_panel, const T* b_panel, const strips::Finish<T>& finish, bool assign,
                   Out<T> c) {
  using R = Real<T>;
  const R* a = reinterpret_cast<const R*>(a_panel);
  const R* b = reinterpret_cast<const R*>(b_panel);
  std::array<std::array<Pack<R>, Packs>, kTileReals> sums;
  ARGAND_UNROLL
  for (int j = 0; j < kTileReals; ++j) {
    ARGAND_UNROLL
    for (int p = 0; p < Packs; ++p) sums[j][p] = Pack<R>(0);
  }
  for (Index j = 0; j < c.cols(); ++j) {
    for (int p = 0; p < Packs; ++p) simd::prefetch(c.col(j).reals() + p * kLanes<R>);
  }
  for (Index k = 0; k < depth; ++k, a += kTilePacks * kLanes<R>, b += kTileReals) {
    std::array<Pack<R>, Packs> column;
    ARGAND_UNROLL
    for (int p = 0; p < Packs; ++p) column[p] = simd::load(a + p * kLanes<R>);
    ARGAND_UNROLL
    for (int j = 0; j < kTileReals; ++j) {
      const Pack<R> weight(b[j]);
      ARGAND_UNROLL
      for (int p = 0; p < Packs; ++p) sums[j][p] = xsimd::fma(column[p], weight, sums[j][p]);
    }
  }
  const simd::Partial<R> last(c.rows() * kParts<T> - (Packs - 1) * kLanes<R>);
  ARGAND_UNROLL
  for (int j = 0; j < kTileCols<T>; ++j) {
    if (j >= c.cols()) break;
    ARGAND_UNROLL
    for (int p = 0; p < Packs; ++p) {
      R* const to = c.col(j).reals() + p * kLanes<R>;
      const Pack<R> old = assign ? Pack<R>(0) : p + 1 < Packs ? simd::load(to) : last.load(to);
      const Pack<R> value = finish(old, sums[j * kParts<T>][p], sums[(j + 1) * kParts<T> - 1][p]);
      p + 1 < Packs ? simd::store(to, value) : last.store(to, value);
    }
  }
}

// Tiles that lie wholly where row < column + `diagonal` are skipped.
template <class T>
void multiply_packed(Index depth, const T* a, const T* b, const strips::Finish<T>& finish, bool assign, Index diagonal,
                     Out<T> c) {
  for (Index j = 0; j < c.cols(); j += kTileCols<T>) {
    const Index cols = std::min(kTileCols<T>, c.cols() - j);
    for (Index i = std::max<Index>(0, j + diagonal) / kTileRows<T> * kTileRows<T>; i < c.rows(); i += kTileRows<T>) {
      const Out<T> tile = c.block(i, j, std::min(kTileRows<T>, c.rows() - i), cols);
      const Index packs = ceil_div(tile.rows() * kParts<T>, kLanes<Real<T>>);
      const auto run = packs == 1   ? multiply_tile<1, T>
                       : packs == 2 ? multiply_tile<2, T>
                                    : multiply_tile<kTilePacks, T>;
      run(depth, a + i * depth, b + j * depth, finish, assign, tile);
    }
  }
}

template <class T>
void multiply_serially(const Factor<T>& a, const Factor<T>& b, Out<T> c, Update update, bool lower) {
  if (c.empty()) return;
  const strips::Finish<T> finish(update == Update::kSubtract ? -1 : 1, a.conjugated, b.conjugated);
  const Index depth_step = ceil_div(a.cols(), ceil_div(a.cols(), kDepth));
  const Matrix<T> a_block(round_up(std::min(kHeight<T>, c.rows()), kTileRows<T>), depth_step);
  const Matrix<T> b_block(round_up(std::min(kWidth, c.cols()), kTileCols<T>), depth_step);
  for (Index j = 0; j < c.cols(); j += kWidth) {
    const Index cols = std::min(kWidth, c.cols() - j);
    for (Index k = 0; k < a.cols(); k += depth_step) {
      const Index depth = std::min(depth_step, a.cols() - k);
      pack<kTileCols<T>>(b.block(k, j, depth, cols).transpose(), b_block.data());
      for (Index i = lower ? j : 0; i < c.rows(); i += kHeight<T>) {
        const Index rows = std::min(kHeight<T>, c.rows() - i);
        if (depth * cols > 4096) checkpoint();
        pack<kTileRows<T>>(a.block(i, k, rows, depth), a_block.data());
        multiply_packed(depth, a_block.data(), b_block.data(), finish, k == 0 && update == Update::kAssign,
                        lower ? j - i : -cols, c.block(i, j, rows, cols));
      }
    }
  }
}

template <class T>
Index grain_for(Index other_side, Index depth, Index tile) {
  return std::max(tile, static_cast<Index>(kProductsPerThread / (kParts<T> * kParts<T>)) / (other_side * depth));
}

// Packing `a` does not pay for a few columns. They take turns on pieces of it that fit the cache.
template <class T>
void multiply_few(const Factor<T>& a, In<T> b, Out<T> c, Update update) {
  if (update == Update::kAssign) set_zero(c);
  const Update each = update == Update::kAssign ? Update::kAdd : update;
  constexpr Index kPiece = (128 << 10) / sizeof(T);
  const Index grain = std::max<Index>(16, kPiece / a.cols());
  parallel_ranges(c.rows(), grain, 16, [&](Index first, Index rows) {
    const Index height = a.transposed ? std::max<Index>(4, kPiece / a.cols() / 4 * 4) : rows;
    const Index depth = a.transposed ? a.cols() : std::max<Index>(32, kPiece / c.rows() / 32 * 32);
    for (Index i = first; i < first + rows; i += height) {
      for (Index k = 0; k < a.cols(); k += depth) {
        const auto piece = a.block(i, k, std::min(height, first + rows - i), std::min(depth, a.cols() - k));
        for (Index j = 0; j < c.cols(); ++j) multiply_vector(piece, &b(k, j), &c(i, j), each);
      }
    }
  });
}

}  // namespace

template <class T>
void multiply(std::type_identity_t<Factor<T>> a, std::type_identity_t<Factor<T>> b, Out<T> c, Update update) {
  const Index depth = a.cols();
  const bool plain_b = !b.transposed && !b.conjugated;
  if (c.empty() || depth == 0) {
    if (update == Update::kAssign) set_zero(c);
  } else if (plain_b && c.cols() == 1) {
    multiply_vector(a, b.stored.data(), c.data(), update);
  } else if (plain_b && c.cols() <= 3) {
    multiply_few(a, b.stored, c, update);
  } else if (c.rows() >= c.cols()) {
    parallel_ranges(c.rows(), grain_for<T>(c.cols(), depth, kTileRows<T>), kTileRows<T>, [&](Index first, Index rows) {
      multiply_serially(a.block(first, 0, rows, depth), b, c.row_range(first, rows), update, false);
    });
  } else {
    parallel_ranges(c.cols(), grain_for<T>(c.rows(), depth, kTileCols<T>), kTileCols<T>, [&](Index first, Index cols) {
      multiply_serially(a, b.block(0, first, depth, cols), c.col_range(first, cols), update, false);
    });
  }
}

template <class T>
void multiply_lower(std::type_identity_t<Factor<T>> a, std::type_identity_t<Factor<T>> b, Out<T> c, Update update) {
  const Index depth = a.cols();
  if (c.empty() || depth == 0) return multiply(a, b, c, update);
  const Index parts =
      std::clamp<Index>(c.cols() / (2 * grain_for<T>(c.rows(), depth, kTileCols<T>)), 1, thread_count());
  // The column at which the trapezoid's area reaches part / parts of the whole.
  const auto boundary = [&](Index part) {
    const auto rows = static_cast<double>(c.rows());
    const double area = (square(rows) - square(rows - static_cast<double>(c.cols()))) * part / parts;
    return part == parts ? c.cols() : static_cast<Index>(rows - std::sqrt(square(rows) - area));
  };
  parallel_for(parts, [&](Index part) {
    const Index first = boundary(part);
    const Index cols = boundary(part + 1) - first;
    const Index rows = c.rows() - first;
    multiply_serially(a.block(first, 0, rows, depth), b.block(0, first, depth, cols), c.block(first, first, rows, cols),
                      update, true);
  });
}

template <class T>
void copy_adjoint(In<T> x, Out<T> out) {
  constexpr Index kBand = 8;
  for (Index first = 0; first < x.cols(); first += kBand) {
    const Index end = std::min(x.cols(), first + kBand);
    for (Index i = 0; i < x.rows(); ++i) {
      for (Index j = first; j < end; ++j) out(j, i) = conjugate(x(i, j));
    }
  }
}

template <class T>
void mirror_lower(Out<T> c) {
  constexpr Index kBand = 8;
  const auto mirror = [&](Index band) {
    const Index first = band * kBand;
    const Index end = std::min(c.cols(), first + kBand);
    for (Index j = first; j < end; ++j) {
      c(j, j) = std::real(c(j, j));
      for (Index i = j + 1; i < end; ++i) c(j, i) = conjugate(c(i, j));
    }
    if (end < c.cols())
      copy_adjoint(c.block(end, first, c.cols() - end, kBand), c.block(first, end, kBand, c.cols() - end));
  };
  const Index bands = ceil_div(c.cols(), kBand);
  if (c.size() > 16 * kGrain) return parallel_for(bands, mirror);
  for (Index band = 0; band < bands; ++band) mirror(band);
}

#define ARGAND_INSTANTIATE(T)                                            \
  template void multiply<T>(Factor<T>, Factor<T>, Out<T>, Update);       \
  template void multiply_lower<T>(Factor<T>, Factor<T>, Out<T>, Update); \
  template void copy_adjoint(In<T>, Out<T>);                             \
  template void mirror_lower(Out<T>);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
