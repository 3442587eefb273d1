// An orthonormal basis for columns that may depend on one another.
#pragma once

#include "argand/runtime/matrix.hpp"

namespace argand {

// The columns order[k] / lengths[k] = q r, for as many as are independent.
template <class T>
struct PivotedQr {
  Matrix<T> q;
  Matrix<T> r_adjoint;
  List<Index> order;
  List<double> lengths;
};

// QR with column pivoting, on columns scaled to unit length. The next is the one with most left outside the basis,
// times its priority if there are priorities. One with no more than `cutoff` left counts as dependent.
template <class T>
PivotedQr<T> pivoted_qr(Matrix<T> columns, double cutoff, In<double> priorities = {});

// v -= q q^H v, and coordinates += q^H v, for orthonormal columns q.
template <class T>
void project_out(In<T> q, Out<T> v, Out<T> coordinates);

}  // namespace argand
