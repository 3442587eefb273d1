// Products with a matrix that has blocks of 2 x 2 on its diagonal.
#pragma once

#include "argand/runtime/matrix.hpp"

namespace argand {

// out = gain F column. `blocks` has two columns, and holds each block of F in that block's own two rows.
void multiply_pairs(In<double> blocks, double gain, In<double> column, Out<double> out);

}  // namespace argand
