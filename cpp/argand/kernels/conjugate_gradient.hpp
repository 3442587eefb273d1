// Conjugate gradients for a Hermitian positive definite map M that is known by its products.
#pragma once

#include <optional>

#include "argand/runtime/matrix.hpp"

namespace argand {

// (in, out): out = M in
template <class T>
using LinearMap = std::type_identity_t<FunctionRef<void(In<T>, Out<T>)>>;

// It stops at whichever comes first. Residuals are measured in the preconditioner's norm.
struct Accuracy {
  double reduction = 0;  // of the residual from that of the start; 0 goes on until rounding
  Index max_iter = 1000;
};

// Improves x towards the solution of M x = v, where r = v - M x on entry and on return. The columns of x count as one
// vector. `precondition` applies an approximate inverse of M.
template <class T>
void conjugate_gradient(LinearMap<T> product, Out<T> x, Out<T> r, Accuracy accuracy,
                        std::optional<LinearMap<T>> precondition = std::nullopt);

}  // namespace argand
