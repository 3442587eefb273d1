// The four scalar types, and the few operations on them that the standard library makes slow or awkward.
#pragma once

#include <complex>
#include <cstddef>
#include <limits>
#include <memory>
#include <span>
#include <type_traits>
#include <utility>

namespace argand {

using Index = std::ptrdiff_t;
using Indices = std::span<const Index>;

template <class T>
inline constexpr bool kIsComplex = !std::is_arithmetic_v<T>;

template <class T>
using Real = std::conditional_t<kIsComplex<T>, decltype(std::real(std::declval<T>())), T>;

// How many real numbers make one T.
template <class T>
inline constexpr Index kParts = kIsComplex<T> ? 2 : 1;

// The same field in double precision.
template <class T>
using Wide = std::conditional_t<kIsComplex<T>, std::complex<double>, double>;

// The same field in single precision.
template <class T>
using Narrow = std::conditional_t<kIsComplex<T>, std::complex<float>, float>;

template <class T>
inline constexpr double kEpsilon = std::numeric_limits<Real<T>>::epsilon();

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

template <class T>
T conjugate(T value) {
  if constexpr (kIsComplex<T>) {
    return std::conj(value);
  } else {
    return value;
  }
}

// Re(conj(a) b).
template <class T>
Real<T> real_product(T a, T b) {
  if constexpr (kIsComplex<T>) {
    return a.real() * b.real() + a.imag() * b.imag();
  } else {
    return a * b;
  }
}

template <class T>
Real<T> abs2(T value) {
  return real_product(value, value);
}

constexpr double square(double value) { return value * value; }

// Whether the square of a number is far inside the range of single precision.
constexpr bool safe_in_single(double value) { return square(value) > 0x1p-60 && square(value) < 0x1p60; }

constexpr Index ceil_div(Index a, Index b) { return (a + b - 1) / b; }
constexpr Index round_up(Index a, Index b) { return ceil_div(a, b) * b; }

// A callable that is borrowed, never stored: unlike std::function it does not allocate.
template <class Signature>
class FunctionRef;

template <class Result, class... Arguments>
class FunctionRef<Result(Arguments...)> {
 public:
  template <class F>
  FunctionRef(const F& callable)
      : callable_(std::addressof(callable)), call_([](const void* erased, Arguments... arguments) -> Result {
          return (*static_cast<const F*>(erased))(std::forward<Arguments>(arguments)...);
        }) {}

  Result operator()(Arguments... arguments) const { return call_(callable_, std::forward<Arguments>(arguments)...); }

 private:
  const void* callable_;
  Result (*call_)(const void*, Arguments...);
};

// A base for what must not be copied or moved.
struct Pinned {
  Pinned() = default;
  Pinned(const Pinned&) = delete;
  Pinned& operator=(const Pinned&) = delete;
};

struct Interface : Pinned {
  virtual ~Interface() = default;
};

}  // namespace argand

// Templates are defined in source files, which end by instantiating them: these call the macro F with each type.
#define ARGAND_FOR_EACH_REAL(F, ...) F(float __VA_OPT__(, ) __VA_ARGS__) F(double __VA_OPT__(, ) __VA_ARGS__)
#define ARGAND_FOR_EACH_WIDE(F, ...) \
  F(double __VA_OPT__(, ) __VA_ARGS__) F(std::complex<double> __VA_OPT__(, ) __VA_ARGS__)
#define ARGAND_FOR_EACH_SCALAR(F, ...) \
  F(float __VA_OPT__(, ) __VA_ARGS__)  \
  F(std::complex<float> __VA_OPT__(, ) __VA_ARGS__) ARGAND_FOR_EACH_WIDE(F, __VA_ARGS__)
#define ARGAND_CLASS(T, Class) template class Class<T>;
#define ARGAND_STRUCT(T, Struct) template struct Struct<T>;
#define ARGAND_METHOD(T, method, Run) template void method(const Run<T>&);
