// The ways to take one block's step, for any function h and operator K.
#pragma once

#include "argand/engines/splitting.hpp"
#include "argand/linear/normal_equations.hpp"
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

// For least squares |M x - d|^2 / 2: (M^H M + rho K^H K) x = M^H d + rho K^H target.
template <class T>
class QuadraticStep final : public Step<T> {
 public:
  explicit QuadraticStep(const Term<T>& term)
      : Step<T>(term), gradient_(term.k.cols()), equations_(make_normal_equations(term.h.squares()->m, term.k)) {
    term.h.squares()->gradient(zeros<T>(term.k.cols()), gradient_);
    data_size_ = norm(gradient_);
  }

  void step(In<T> target, double rho) override {
    if (std::exchange(rho_, rho) != rho) equations_->set_rho(rho);
    const Matrix<T> side(gradient_.rows());
    this->k->adjoint(target, side);
    combine(rho, side, -1, gradient_, side);
    equations_->solve(side, this->x, kStepAccuracy, data_size_);
    this->k->apply(this->x, this->image);
  }

 private:
  Matrix<T> gradient_;  // at 0
  std::unique_ptr<NormalEquations<T>> equations_;
  double data_size_ = 0;
  double rho_ = 0;
};

}  // namespace argand::splitting
