#include "argand/penalties/functions.hpp"

#include "argand/kernels/vectors.hpp"

namespace argand {
namespace {

template <class T>
class Norm final : public Function<T> {
 public:
  Norm(double lam, Penalty<T> penalty) : lam_(lam), penalty_(std::move(penalty)) {}
  void prox(In<T> v, double step, Out<T> x, Accuracy /*accuracy*/) override { penalty_.shrink(v, step * lam_, x); }
  double value(In<T> x) const override { return lam_ * penalty_.value(x); }

 private:
  double lam_;
  Penalty<T> penalty_;
};

template <class T>
class LeastSquares final : public Function<T> {
 public:
  explicit LeastSquares(Squares<T> squares) : squares_(squares), d_(squares.d.rows()), r_(zeros<T>(d_.rows())) {
    if (squares.m != nullptr) scale(1 / squares.m->unit(), squares.d, d_);
  }

  void prox(In<T> v, double step, Out<T> x, Accuracy accuracy) override {
    if (squares_.m == nullptr) return copy(v, x);
    if (!solver_) solver_ = make_shifted_solver(*squares_.m);
    solver_->set_shift(1 / step / square(squares_.m->unit()));
    solver_->fit(d_, v, x, r_, accuracy);
  }

  double value(In<T> x) const override {
    if (squares_.m == nullptr) return 0;
    const Matrix<T> r(d_.rows());
    squares_.m->op().apply(x, r);
    combine(squares_.m->unit(), r, -1, squares_.d, r);
    return squared_norm(r) / 2;
  }

  const Squares<T>* squares() const override { return &squares_; }

 private:
  Squares<T> squares_;
  Matrix<T> d_;  // in the operator's unit
  Matrix<T> r_;
  std::unique_ptr<ShiftedSolver<T>> solver_;
};

template <class T>
class Ball final : public Function<T> {
 public:
  Ball(In<T> center, double radius) : center_(center), radius_(radius) {}

  void prox(In<T> v, double /*step*/, Out<T> x, Accuracy /*accuracy*/) override {
    combine(1, v, -1, center_, x);
    const double distance = norm(x);
    distance <= radius_ ? copy(v, x) : combine(1, center_, radius_ / distance, x, x);
  }

 private:
  In<T> center_;
  double radius_;
};

template <class T>
class Box final : public Function<T> {
 public:
  Box(In<T> lower, In<T> upper) : lower_(lower), upper_(upper) {}

  void prox(In<T> v, double /*step*/, Out<T> x, Accuracy /*accuracy*/) override {
    x.parts() = v.parts().max(lower_.parts()).min(upper_.parts());
  }

 private:
  In<T> lower_;
  In<T> upper_;
};

}  // namespace

template <class T>
void Squares<T>::gradient(In<T> x, Out<T> out) const {
  if (m == nullptr) return set_zero(out);
  const Matrix<T> r(d.rows());
  m->op().apply(x, r);
  combine(square(m->unit()), r, -m->unit(), d, r);
  m->op().adjoint(r, out);
}

template <class T>
FunctionPtr<T> Functions<T>::norm(double lam, Penalty<T> penalty) {
  return std::make_unique<Norm<T>>(lam, std::move(penalty));
}

template <class T>
FunctionPtr<T> Functions<T>::squares(Squares<T> squares) {
  return std::make_unique<LeastSquares<T>>(squares);
}

template <class T>
FunctionPtr<T> Functions<T>::ball(In<T> center, double radius) {
  return std::make_unique<Ball<T>>(center, radius);
}

template <class T>
FunctionPtr<T> Functions<T>::box(In<T> lower, In<T> upper) {
  return std::make_unique<Box<T>>(lower, upper);
}

ARGAND_FOR_EACH_WIDE(ARGAND_STRUCT, Squares)
ARGAND_FOR_EACH_WIDE(ARGAND_STRUCT, Functions)

}  // namespace argand
