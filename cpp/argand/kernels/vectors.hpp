// Element-wise work and reductions. They accept strided matrices, use threads when long, and sum in double precision.
// An output may be one of the inputs.
#pragma once

#include "argand/runtime/matrix.hpp"

namespace argand {

template <class T>
void set_zero(Out<T> out);

template <class T>
void copy(In<T> x, Out<T> out);

// out = a x
template <class T>
void scale(double a, In<T> x, Out<T> out);

// out = a x + b y
template <class T>
void combine(double a, In<T> x, double b, In<T> y, Out<T> out);

// out = a x + b y + c z
template <class T>
void combine(double a, In<T> x, double b, In<T> y, double c, In<T> z, Out<T> out);

// out = a x + b y + c z + d w
template <class T>
void combine(double a, In<T> x, double b, In<T> y, double c, In<T> z, double d, In<T> w, Out<T> out);

// Adds each column of `parts` to the vector `sum`, in order.
template <class T>
void add_up(In<T> parts, Out<T> sum) {
  for (Index j = 0; j + 1 < parts.cols(); j += 2) combine<T>(1, sum, 1, parts.col(j), 1, parts.col(j + 1), sum);
  if (parts.cols() % 2 == 1) combine<T>(1, sum, 1, parts.col(parts.cols() - 1), sum);
}

// Re <x, y>
template <class T>
double dot(In<T> x, In<T> y);

template <class T>
double squared_norm(In<T> x) {
  return dot(x, x);
}

template <class T>
double norm(In<T> x) {
  return std::sqrt(dot(x, x));
}

template <class T>
double squared_distance(In<T> x, In<T> y) {
  const Matrix<T> difference(x.rows(), x.cols());
  combine(1, x, -1, y, difference);
  return squared_norm(difference);
}

// The largest real or imaginary part in size, and NaN if any is not finite. Unlike a norm it cannot overflow.
template <class T>
double largest_part(In<T> x);

// Fills `out` with reproducible numbers, uniform on [-1, 1) in each part.
template <class T>
void fill_random(Out<T> out, std::uint64_t seed);

// Copies between precisions, or from real to complex.
template <class From, class To>
void convert(In<From> x, Out<To> out) {
  for (Index j = 0; j < x.cols(); ++j) {
    for (Index i = 0; i < x.rows(); ++i) out(i, j) = static_cast<To>(x(i, j));
  }
}

template <class To, class From>
Matrix<To> converted(In<From> x) {
  Matrix<To> result(x.rows(), x.cols());
  convert(x, result);
  return result;
}

template <class T>
Matrix<T> zeros(Index rows, Index cols = 1) {
  Matrix<T> result(rows, cols);
  set_zero(result);
  return result;
}

template <class T>
Matrix<T> copy_of(In<T> x) {
  Matrix<T> result(x.rows(), x.cols());
  copy(x, result);
  return result;
}

}  // namespace argand
