// Operators made of others. Each keeps as much of its parts' Structure as remains true.
#pragma once

#include "argand/operators/operator.hpp"

namespace argand {

// A^H
template <class T>
OperatorPtr<T> make_adjoint(OperatorPtr<T> a);

// factor A. The factor is real if T is.
template <class T>
OperatorPtr<T> make_multiple(OperatorPtr<T> a, std::complex<double> factor);

// A B
template <class T>
OperatorPtr<T> make_composition(OperatorPtr<T> a, OperatorPtr<T> b);

// The blocks one above the other, or side by side.
template <class T>
OperatorPtr<T> make_stack(std::vector<OperatorPtr<T>> blocks, bool vertical);

// F diag(map) for each map, one above the other. Somebody else owns the maps. They come set after set, and the sets
// stand side by side.
template <class T>
OperatorPtr<T> make_coils(OperatorPtr<T> f, std::vector<In<T>> maps, Index sets);

// A square operator along `axes` of an array in C order, at each index of the other axes.
template <class T>
OperatorPtr<T> make_along(OperatorPtr<T> a, const Shape& shape, const Shape& axes);

// An m x n quaternion matrix that multiplies from the left, as a complex one of 2m x 2n. A quaternion q1 + q2 j is the
// two neighbouring entries (q1, q2) in a row of `pairs`, which is m x 2n, and (q1, -conj q2) in a vector.
template <class R>
OperatorPtr<std::complex<R>> make_quaternion(OperatorPtr<std::complex<R>> pairs);

// A complex operator on real vectors, as a real one with twice the rows: each measurement's two parts, side by side.
template <class R>
OperatorPtr<R> make_real_unknowns(OperatorPtr<std::complex<R>> a);

// The rows `which` of A, which rise. A is not copied.
template <class T>
OperatorPtr<T> make_rows(OperatorPtr<T> a, Indices which);

// factor * A, with all of A's structure.
template <class T>
OperatorPtr<T> make_scaled(OperatorPtr<T> a, double factor);

}  // namespace argand
