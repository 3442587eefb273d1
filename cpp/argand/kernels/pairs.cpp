#include "argand/kernels/pairs.hpp"

// Compiled for each instruction set, since the compiler vectorises its loop.

namespace argand {

void multiply_pairs(In<double> blocks, double gain, In<double> column, Out<double> out) {
  const double* first = blocks.col(0).data();
  const double* second = blocks.col(1).data();
  const double* from = column.data();
  double* __restrict to = out.data();
  for (Index i = 0, end = out.rows(); i < end; i += 2) {
    const double upper = gain * from[i];
    const double lower = gain * from[i + 1];
    to[i] = upper * first[i] + lower * second[i];
    to[i + 1] = upper * first[i + 1] + lower * second[i + 1];
  }
}

}  // namespace argand
