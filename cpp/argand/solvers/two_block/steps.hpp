// The ways to take one block's step, for any function h and operator K.
#pragma once

#include "argand/engines/splitting.hpp"
#include "argand/operators/algebra.hpp"
#include "argand/penalties/functions.hpp"

namespace argand::splitting {

// In the order of _STEPS in two_block.py.
enum class StepKind : std::uint8_t { kAuto, kExact, kLinearized };

template <class T>
struct Term {
  Function<T>& h;
  const Prepared<T>& k;
  StepKind kind;
  In<T> x;  // the start
};

template <class T>
class Step : public Block<T> {
 public:
  explicit Step(const Term<T>& term)
      : Block<T>(term.k.cols(), term.k.rows()),
        h(term.h),
        k(term.k.unit() == 1 ? term.k.shared_op() : make_scaled(term.k.shared_op(), term.k.unit())),
        magnitude(term.k.magnitude() * term.k.unit()) {
    copy(term.x, this->x);
    k->apply(this->x, this->image);
  }

  // A subgradient of h at x, however roughly the last step was solved.
  virtual void subgradient(Out<T> out) const { h.squares()->gradient(this->x, out); }
  virtual bool linearized() const { return false; }

  Function<T>& h;
  OperatorPtr<T> k;  // in the caller's units
  double magnitude;  // of its columns
};

// How far an iterative step goes in one iteration, from the last one's answer.
inline constexpr Accuracy kStepAccuracy{.reduction = 0.03, .max_iter = 200};

// By the prox of h: once where K^H K is a multiple of I or the step is linearized, and otherwise in an inner solve.
template <class T>
std::unique_ptr<Step<T>> make_proximal_step(const Term<T>& term);

// Whether M^H M and K^H K are convolutions on one grid.
template <class T>
bool share_a_grid(const Term<T>& term);

// For least squares, by the normal equations, which may be singular.
template <class T>
std::unique_ptr<Step<T>> make_quadratic_step(const Term<T>& term);

}  // namespace argand::splitting
