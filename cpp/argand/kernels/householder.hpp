// QR factorisation by Householder reflections, for a matrix M with at least as many rows as columns.
#pragma once

#include "argand/runtime/matrix.hpp"

namespace argand {

// Factorises M = (I - Y T Y^H) [R; 0], whose first factor is unitary. Y overwrites M. T and R are upper triangles, and
// must be 0 on entry. False if a diagonal entry of R was 0 or not finite.
template <class T>
[[nodiscard]] bool householder_qr(Out<T> m, Out<T> t, Out<T> r);

}  // namespace argand
