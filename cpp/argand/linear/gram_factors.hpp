// Cholesky factors of an operator's shifted Gram matrices.
#pragma once

#include <cstdint>

#include "argand/linear/prepared.hpp"

namespace argand {

enum class Side : std::uint8_t { kRows, kColumns };

// Whether a factor of the smaller Gram matrix beats conjugate gradients: A is dense, or that matrix is small.
template <class T>
bool worth_factoring(const Operator<T>& a);

// Throws TooLarge unless a Gram matrix of this order and its factor fit.
template <class T>
void require_gram_memory(Index order);

// l = the factor of gram + shift diag(diagonal), where an empty diagonal is all 1. If rounding has made that matrix
// indefinite, its diagonal is raised until it is not. l is NaN if nothing helps.
template <class T>
void factor_shifted(In<T> gram, double shift, In<Real<T>> diagonal, Out<T> l);

// The lower triangle of A diag(weights) A^H or of A^H A, for A = a.op(). Threads and calls share it through `a`, which
// keeps the latest few matrices within a bounded amount of memory.
template <class T>
std::shared_ptr<const Matrix<T>> shared_gram(const Prepared<T>& a, Side side, In<Real<T>> weights = {});

// The factor of A diag(weights) A^H + shift I, or of A^H A + shift diag(weights), shared in the same way.
template <class T>
std::shared_ptr<const Matrix<T>> shared_factor(const Prepared<T>& a, Side side, In<Real<T>> weights, double shift);

}  // namespace argand
