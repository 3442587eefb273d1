#include "argand/operators/algebra.hpp"

#include "argand/kernels/vectors.hpp"
#include "argand/operators/panels.hpp"

namespace argand {
namespace {

Structure flipped(Structure structure) {
  std::swap(structure.coisometry, structure.isometry);
  std::swap(structure.row_grid, structure.column_grid);
  structure.stored = false;
  structure.column_cost = 0;
  return structure;
}

template <class T>
class Adjoint final : public Operator<T> {
 public:
  explicit Adjoint(OperatorPtr<T> a) : Operator<T>(a->cols(), a->rows(), flipped(a->structure())), a_(std::move(a)) {}

  void apply(In<T> x, Out<T> y) const override { a_->adjoint(x, y); }
  void adjoint(In<T> y, Out<T> x) const override { a_->apply(y, x); }

  bool adjoint_and_norms(In<T> y, Out<T> x, Out<Real<T>> squared_norms) const override {
    Operator<T>::adjoint_and_norms(y, x, squared_norms);
    squared_norms.array() = static_cast<Real<T>>(this->structure().isometry);
    return this->structure().isometry > 0;
  }

  void column_gram(Out<T> out) const override { a_->row_gram({}, out); }
  void row_gram(In<Real<T>> weights, Out<T> out) const override {
    weights.empty() ? a_->column_gram(out) : Operator<T>::row_gram(weights, out);
  }

  OperatorPtr<Narrow<T>> in_single() const override {
    const auto a = a_->in_single();
    return a ? make_adjoint(a) : nullptr;
  }

 private:
  OperatorPtr<T> a_;
};

// A times a number of modulus 1, which changes neither its norms nor its Gram matrices.
template <class T>
class Rotated final : public Operator<T> {
 public:
  Rotated(OperatorPtr<T> a, T phase)
      : Operator<T>(a->rows(), a->cols(), a->structure()), a_(std::move(a)), phase_(phase) {}

  void apply(In<T> x, Out<T> y) const override {
    a_->apply(x, y);
    rotate(y, phase_);
  }

  void adjoint(In<T> y, Out<T> x) const override {
    a_->adjoint(y, x);
    rotate(x, std::conj(phase_));
  }

  void columns(Indices which, Out<T> out) const override {
    a_->columns(which, out);
    rotate(out, phase_);
  }

  bool adjoint_and_norms(In<T> y, Out<T> x, Out<Real<T>> squared_norms) const override {
    const bool known = a_->adjoint_and_norms(y, x, squared_norms);
    rotate(x, std::conj(phase_));
    return known;
  }

  Gram<T> gram(In<Real<T>> weights) const override { return a_->gram(weights); }

  OperatorPtr<Narrow<T>> in_single() const override {
    const auto a = a_->in_single();
    return a ? make_multiple(a, phase_) : nullptr;
  }

 private:
  static void rotate(Out<T> x, T phase) {
    for (Index j = 0; j < x.cols(); ++j) x.col(j).array() *= phase;
  }

  OperatorPtr<T> a_;
  T phase_;
};

Structure composed(const Structure& a, const Structure& b) {
  return {.cost = a.cost + b.cost,
          .column_cost = b.column_cost > 0 ? a.cost + b.column_cost : 0,
          .concurrent = a.concurrent && b.concurrent,
          .coisometry = a.coisometry * b.coisometry,
          .isometry = a.isometry * b.isometry,
          .row_grid = b.coisometry > 0 ? a.row_grid : Shape{},
          .column_grid = a.isometry > 0 ? b.column_grid : Shape{},
          .bound = a.squared_norm_bound() * b.squared_norm_bound(),
          .accuracy = a.accuracy + b.accuracy};
}

template <class T>
class Composition final : public Operator<T> {
 public:
  Composition(OperatorPtr<T> a, OperatorPtr<T> b)
      : Operator<T>(a->rows(), b->cols(), composed(a->structure(), b->structure())),
        a_(std::move(a)),
        b_(std::move(b)) {}

  void apply(In<T> x, Out<T> y) const override {
    for_each_panel<T>(b_->rows(), x.cols(), [&](Index first, Out<T> between) {
      b_->apply(x.col_range(first, between.cols()), between);
      a_->apply(between, y.col_range(first, between.cols()));
    });
  }

  void adjoint(In<T> y, Out<T> x) const override {
    for_each_panel<T>(b_->rows(), y.cols(), [&](Index first, Out<T> between) {
      a_->adjoint(y.col_range(first, between.cols()), between);
      b_->adjoint(between, x.col_range(first, between.cols()));
    });
  }

  Gram<T> gram(In<Real<T>> weights) const override {
    const auto inner = std::make_shared<const Gram<T>>(a_->gram(weights));
    if (inner->diagonal) return b_->gram(inner->profile);
    const auto product = [this, inner](In<T> x, Out<T> out) {
      const Matrix<T> between(b_->rows(), x.cols());
      const Matrix<T> back(b_->rows(), x.cols());
      b_->apply(x, between);
      inner->apply(between, back);
      b_->adjoint(back, out);
    };
    const double peak = inner->profile.empty() ? 1 : largest_part(inner->profile);
    return {product, inner->bound * peak * b_->structure().squared_norm_bound()};
  }

  void columns(Indices which, Out<T> out) const override {
    for_each_panel<T>(b_->rows(), out.cols(), [&](Index first, Out<T> between) {
      b_->columns(which.subspan(first, between.cols()), between);
      a_->apply(between, out.col_range(first, between.cols()));
    });
  }

  bool adjoint_and_norms(In<T> y, Out<T> x, Out<Real<T>> squared_norms) const override {
    Operator<T>::adjoint_and_norms(y, x, squared_norms);
    const double gain = a_->structure().isometry;
    if (gain == 0 || !b_->adjoint_and_norms({}, {}, squared_norms)) return false;
    scale(gain, squared_norms, squared_norms);
    return true;
  }

  OperatorPtr<Narrow<T>> in_single() const override {
    const auto a = a_->in_single();
    const auto b = a ? b_->in_single() : nullptr;
    return b ? make_composition(a, b) : nullptr;
  }

 private:
  OperatorPtr<T> a_;
  OperatorPtr<T> b_;
};

}  // namespace

template <class T>
OperatorPtr<T> make_adjoint(OperatorPtr<T> a) {
  return std::make_shared<Adjoint<T>>(std::move(a));
}

template <class T>
OperatorPtr<T> make_multiple(OperatorPtr<T> a, std::complex<double> factor) {
  if constexpr (kIsComplex<T>) {
    if (factor.imag() != 0) {
      const double size = std::abs(factor);
      return std::make_shared<Rotated<T>>(make_scaled(std::move(a), size), static_cast<T>(factor / size));
    }
  }
  return make_scaled(std::move(a), factor.real());
}

template <class T>
OperatorPtr<T> make_composition(OperatorPtr<T> a, OperatorPtr<T> b) {
  return std::make_shared<Composition<T>>(std::move(a), std::move(b));
}

#define ARGAND_INSTANTIATE(T)                                                  \
  template OperatorPtr<T> make_adjoint(OperatorPtr<T>);                        \
  template OperatorPtr<T> make_multiple(OperatorPtr<T>, std::complex<double>); \
  template OperatorPtr<T> make_composition(OperatorPtr<T>, OperatorPtr<T>);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
