#include "argand/kernels/columns.hpp"
#include "argand/kernels/entrywise.hpp"
#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/operators/kinds.hpp"

namespace argand {
namespace {

// Entries of one modulus, to rounding, make a multiple of a unitary matrix.
template <class T>
Structure describe(In<T> d) {
  const double first = abs2(static_cast<Wide<T>>(d[0]));
  bool unitary = std::isnormal(first);
  for (Index i = 1; i < d.size() && unitary; ++i) {
    unitary = std::abs(abs2(static_cast<Wide<T>>(d[i])) - first) <= 8 * kEpsilon<T> * first;
  }
  const double gain = unitary ? first : 0;
  return {.cost = 3 * static_cast<double>(d.size()), .stored = true, .coisometry = gain, .isometry = gain};
}

template <class T>
class Diagonal final : public Operator<T> {
 public:
  explicit Diagonal(In<T> d) : Operator<T>(d.size(), d.size(), describe(d)), d_(d) {}

  void apply(In<T> x, Out<T> y) const override { multiply(false, x, y); }
  void adjoint(In<T> y, Out<T> x) const override { multiply(true, y, x); }

  // Entries of one modulus count as exactly that, so that rounding breaks no symmetry of the weights.
  Gram<T> gram(In<Real<T>> weights) const override {
    Gram<T> whole = Operator<T>::gram(weights);
    whole.bound = 1;
    whole.diagonal = true;
    whole.profile = Matrix<Real<T>>(d_.size());
    squared_row_norms(d_, false, whole.profile.data());
    if (const double gain = this->structure().isometry; gain > 0) whole.profile.array() = static_cast<Real<T>>(gain);
    if (!weights.empty()) whole.profile.array() *= weights.array();
    return whole;
  }

  void columns(Indices which, Out<T> out) const override {
    set_zero(out);
    for (Index k = 0; k < out.cols(); ++k) out(which[k], k) = d_[which[k]];
  }

  bool adjoint_and_norms(In<T> y, Out<T> x, Out<Real<T>> squared_norms) const override {
    Operator<T>::adjoint_and_norms(y, x, squared_norms);
    for (Index i = 0; i < d_.size(); ++i) squared_norms[i] = abs2(d_[i]);
    return true;
  }

  void row_gram(In<Real<T>> weights, Out<T> out) const override {
    set_zero(out);
    for (Index i = 0; i < d_.size(); ++i) out(i, i) = abs2(d_[i]) * (weights.empty() ? 1 : weights[i]);
  }

  void column_gram(Out<T> out) const override { row_gram({}, out); }

 private:
  void multiply(bool conjugated, In<T> from, Out<T> to) const {
    for_each_column(from.cols(), this->structure().cost,
                    [&](Index j) { multiply_entries(d_, conjugated, from.col(j), to.col(j)); });
  }

  In<T> d_;
};

}  // namespace

template <class T>
OperatorPtr<T> make_diagonal(In<T> d) {
  return std::make_shared<Diagonal<T>>(d);
}

#define ARGAND_INSTANTIATE(T) template OperatorPtr<T> make_diagonal(In<T>);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
