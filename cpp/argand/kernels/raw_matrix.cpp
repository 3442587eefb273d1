#include "argand/kernels/raw_matrix.hpp"

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>

// Compiled for each instruction set, since the compiler vectorises its loops.

namespace argand {
namespace {

struct Half {
  operator float() const {
    const std::uint32_t size = (bits & 0x7FFFU) << 13;
    const float value = size >= 0x0F800000U ? std::bit_cast<float>(size | 0x7F800000U)  // infinity or NaN
                                            : std::bit_cast<float>(size) * 0x1p112F;    // corrects the exponent's bias
    return (bits & 0x8000U) != 0 ? -value : value;
  }
  std::uint16_t bits;
};

struct Boolean {
  operator int() const { return static_cast<int>(byte != 0); }
  std::uint8_t byte;
};

template <class Part>
Part read(const char* from) {
  Part value;
  std::memcpy(&value, from, sizeof(Part));
  return value;
}

template <class Part>
Part read_swapped(const char* from) {
  std::array<char, sizeof(Part)> bytes;
  for (std::size_t k = 0; k < sizeof(Part); ++k) bytes[k] = from[sizeof(Part) - 1 - k];
  return read<Part>(bytes.data());
}

// Each entry is `Parts` numbers of the type Part.
template <class Part, Index Parts, class T>
void read_as(const RawMatrix& matrix, const char* first, Out<T> out) {
  constexpr Index kSize = sizeof(Part);
  for (Index j = 0; j < out.cols(); ++j) {
    const char* const from = first + j * matrix.stride;
    Real<T>* const to = out.col(j).reals();
    const auto convert_column = [=](auto step, const auto& get) {
      for (Index i = 0, rows = out.rows(); i < rows; ++i) {
        for (Index part = 0; part < kParts<T>; ++part) {
          to[i * kParts<T> + part] = part < Parts ? static_cast<Real<T>>(get(from + i * step + part * kSize)) : 0;
        }
      }
    };
    if (matrix.swapped) {
      convert_column(matrix.step, [](const char* at) { return read_swapped<Part>(at); });
    } else if (matrix.step == Parts * kSize) {  // a constant step lets the loop be vectorised
      convert_column(std::integral_constant<Index, Parts * kSize>{}, [](const char* at) { return read<Part>(at); });
    } else {
      convert_column(matrix.step, [](const char* at) { return read<Part>(at); });
    }
  }
}

// Reads as the first of the types that has the right size.
template <Index Parts, class... Candidates, class T>
void read_by_size(const RawMatrix& matrix, const char* first, Out<T> out) {
  const bool done = ((matrix.item_size == Parts * Index{sizeof(Candidates)} &&
                      (read_as<Candidates, Parts>(matrix, first, out), true)) ||
                     ...);
  if (!done) throw std::invalid_argument("a matrix of this dtype cannot be read in this precision");
}

}  // namespace

template <class T>
void read_block(const RawMatrix& matrix, Index i, Index j, Out<T> out) {
  const char* const first = matrix.data + i * matrix.step + j * matrix.stride;
  if constexpr (sizeof(Real<T>) == 4) {  // only single precision is solved in single precision
    if (matrix.kind == 'f') return read_by_size<1, float>(matrix, first, out);
    if constexpr (kIsComplex<T>) {
      if (matrix.kind == 'c') return read_by_size<2, float>(matrix, first, out);
    }
  } else {
    using std::int8_t, std::int16_t, std::int32_t, std::int64_t, std::uint8_t, std::uint16_t, std::uint32_t,
        std::uint64_t;
    if (matrix.kind == 'b') return read_by_size<1, Boolean>(matrix, first, out);
    if (matrix.kind == 'i') return read_by_size<1, int8_t, int16_t, int32_t, int64_t>(matrix, first, out);
    if (matrix.kind == 'u') return read_by_size<1, uint8_t, uint16_t, uint32_t, uint64_t>(matrix, first, out);
    if (matrix.kind == 'f') return read_by_size<1, Half, float, double, long double>(matrix, first, out);
    if constexpr (kIsComplex<T>) {
      if (matrix.kind == 'c') return read_by_size<2, float, double, long double>(matrix, first, out);
    }
  }
  throw std::invalid_argument("a matrix of this dtype cannot be read in this field and precision");
}

#define ARGAND_INSTANTIATE(T) template void read_block(const RawMatrix&, Index, Index, Out<T>);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
