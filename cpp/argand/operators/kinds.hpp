// The operators that are made from data. Each is one file, and one factory here.
#pragma once

#include <optional>

#include "argand/kernels/products.hpp"
#include "argand/kernels/raw_matrix.hpp"
#include "argand/operators/operator.hpp"

namespace argand {

// A matrix that somebody else owns, in either order: a row-major one is a transposed Factor.
template <class T>
OperatorPtr<T> make_dense(const Factor<T>& matrix);

// A matrix that somebody else owns, or its transpose, converted to T a cache-sized tile at a time as it is used.
template <class T>
OperatorPtr<T> make_streamed(const RawMatrix& matrix, bool transposed);

// Compressed columns that somebody else owns. Each column's rows are in range and strictly increasing.
// I is a 32-bit or a 64-bit integer.
template <class T, class I>
OperatorPtr<T> make_sparse(Index rows, In<I> starts, In<I> row_of, In<T> values);

// diag(d), for a vector that somebody else owns.
template <class T>
OperatorPtr<T> make_diagonal(In<T> d);

// The unitary DFT along `axes` of an array in C order, or its inverse, at the flat indices `keep`, which may repeat.
template <class R>
OperatorPtr<std::complex<R>> make_fourier(const Shape& shape, const Shape& axes, std::optional<Indices> keep,
                                          bool inverse);

// Periodic orthonormal synthesis from coefficients in Mallat's layout. `scaling` is the low-pass synthesis filter, and
// every length in `shape` is divisible by 2^levels.
template <class T>
OperatorPtr<T> make_wavelet(const Shape& shape, std::span<const double> scaling, Index levels);

// The analysis in the undecimated wavelet frame along `axes`: see kernels/undecimated.hpp.
template <class T>
OperatorPtr<T> make_undecimated(const Shape& shape, const Shape& axes, std::span<const double> scaling, Index levels);

// The sum of each filter's circular convolution with its own map of `shape`. Each column of `filters`, which somebody
// else owns, is an array of `support` in C order, with its origin at its first entry.
template <class T>
OperatorPtr<T> make_convolution(In<T> filters, const Shape& support, const Shape& shape);

// Forward differences along each of `axes`, one array after another. The last one is 0 unless it is `periodic`.
template <class T>
OperatorPtr<T> make_difference(const Shape& shape, const Shape& axes, bool periodic);

}  // namespace argand
