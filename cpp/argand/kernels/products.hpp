// Dense products. They run on our own pool, allocate nothing, and can be interrupted, none of which BLAS offers.
#pragma once

#include <cstdint>

#include "argand/runtime/matrix.hpp"

namespace argand {

// A matrix as a product reads it: as stored, transposed, conjugated, or both.
template <class T>
struct Factor {
  Factor(In<T> matrix, bool transpose = false, bool conjugate = false)
      : stored(matrix), transposed(transpose), conjugated(conjugate && kIsComplex<T>) {}

  Index rows() const { return transposed ? stored.cols() : stored.rows(); }
  Index cols() const { return transposed ? stored.rows() : stored.cols(); }
  Factor transpose() const { return {stored, !transposed, conjugated}; }
  Factor adjoint() const { return {stored, !transposed, !conjugated}; }
  Factor block(Index i, Index j, Index rows, Index cols) const {
    return {transposed ? stored.block(j, i, cols, rows) : stored.block(i, j, rows, cols), transposed, conjugated};
  }

  In<T> stored;
  bool transposed;
  bool conjugated;
};

template <class T>
Factor<T> adjoint_of(In<T> matrix) {
  return Factor<T>(matrix).adjoint();
}

enum class Update : std::uint8_t { kAssign, kAdd, kSubtract };

// c = a b, or c += a b, or c -= a b. With one column in `b`, its zeros cost nothing unless `a` is transposed.
template <class T>
void multiply(std::type_identity_t<Factor<T>> a, std::type_identity_t<Factor<T>> b, Out<T> c,
              Update update = Update::kAssign);

// The same for the entries on and below the diagonal of c only. Those above it end with unspecified values.
template <class T>
void multiply_lower(std::type_identity_t<Factor<T>> a, std::type_identity_t<Factor<T>> b, Out<T> c,
                    Update update = Update::kAssign);

// Fills the upper triangle of a Hermitian matrix from the lower.
template <class T>
void mirror_lower(Out<T> c);

// out = the adjoint of x.
template <class T>
void copy_adjoint(In<T> x, Out<T> out);

// y = a x, y += a x or y -= a x, for one vector.
template <class T>
void multiply_vector(const Factor<T>& a, const T* x, T* y, Update update);

// y += or -= the sum of x[k] times the column which[k] of a.
template <class T>
void add_columns(In<T> a, Indices which, const T* x, T* y, Update update);

// y[k] = the column which[k] of a, conjugated, times x.
template <class T>
void dot_columns(In<T> a, Indices which, const T* x, T* y);

// y = a x and, in the same pass, the squared norms of the rows of `a`. They are not finite if an entry is not.
template <class T>
void multiply_and_measure(const Factor<T>& a, const T* x, T* y, Real<T>* squared_norms);

}  // namespace argand
