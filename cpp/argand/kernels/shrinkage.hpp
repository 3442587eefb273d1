// Shrinkage in three vectorised steps: squared norms, a factor for each, and scaling. Norms may be pooled into groups
// between the steps, so one code serves every kind of block. All of it is serial: callers divide long vectors.
#pragma once

#include "argand/runtime/matrix.hpp"

namespace argand {

// out[i] = the squared norm of row i of x. With `positive`, of its positive entries alone (x is then real).
template <class T>
void squared_row_norms(In<T> x, bool positive, Real<T>* out);

// Row i of out = factors[i] times row i of x, or with `positive` times its positive part.
template <class T>
void scale_rows(In<T> x, const Real<T>* factors, bool positive, Out<T> out);

// The sum of weights[i] sqrt(squares[i]). Null weights are all 1.
template <class R>
double sum_of_roots(In<R> squares, const R* weights);

// Replaces each squared norm by max(0, 1 - t / norm), where t = threshold weights[i] steps[i], and returns the
// weighted sum of the norms after that shrinkage. Null weights or steps are all 1.
template <class R>
double shrinkage_factors(Out<R> squares, double threshold, const R* weights, const R* steps);

// out = S(x, thresholds), safe from overflow and underflow at any size. One threshold, or one for each entry.
template <class T>
void soft_threshold(In<T> x, In<Real<T>> thresholds, Out<T> out);

}  // namespace argand
