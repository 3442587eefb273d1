// The convex functions of `argand.prox`, on vectors.
#pragma once

#include "argand/linear/shifted_solver.hpp"
#include "argand/penalties/penalty.hpp"

namespace argand {

// |M x - d|^2 / 2, in the caller's units. Without M it is the zero function.
template <class T>
struct Squares {
  const Prepared<T>* m = nullptr;
  In<T> d;

  // out = M^H (M x - d)
  void gradient(In<T> x, Out<T> out) const;
  double magnitude() const { return m != nullptr ? m->magnitude() * m->unit() : 0; }
};

// It belongs to one solve.
template <class T>
class Function : public Interface {
 public:
  // x minimises step h(x) + |x - v|^2 / 2. An iterative one improves on what x holds, by `accuracy`.
  virtual void prox(In<T> v, double step, Out<T> x, Accuracy accuracy) = 0;

  // The value at a point that prox() returned, where an indicator is 0.
  virtual double value(In<T> /*x*/) const { return 0; }

  // Null unless the function is one of those.
  virtual const Squares<T>* squares() const { return nullptr; }
};

template <class T>
using FunctionPtr = std::unique_ptr<Function<T>>;

// The vectors that these are given must outlive them.
template <class T>
struct Functions {
  static FunctionPtr<T> norm(double lam, Penalty<T> penalty);
  static FunctionPtr<T> squares(Squares<T> squares);
  static FunctionPtr<T> ball(In<T> center, double radius);

  // Real and imaginary parts are bounded separately.
  static FunctionPtr<T> box(In<T> lower, In<T> upper);
};

}  // namespace argand
