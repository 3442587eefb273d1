// A matrix as NumPy may hold it: of any numeric type and byte order, with any strides and alignment.
#pragma once

#include "argand/runtime/matrix.hpp"

namespace argand {

struct RawMatrix {
  const char* data;
  Index rows;
  Index cols;
  Index step;    // bytes from one row to the next
  Index stride;  // and from one column to the next
  char kind;     // NumPy's: b, i, u, f or c
  Index item_size;
  bool swapped;  // the byte order is not this machine's
};

// out = the block of `matrix` that starts at (i, j). T is complex if the entries are.
template <class T>
void read_block(const RawMatrix& matrix, Index i, Index j, Out<T> out);

inline Matrix<double> read_column(const RawMatrix& matrix, Index j) {
  Matrix<double> column(matrix.rows);
  read_block<double>(matrix, 0, j, column);
  return column;
}

}  // namespace argand
