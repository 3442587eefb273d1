// Each entry A1 + A2 j stands for the block [[A1, A2], [-conj A2, conj A1]]. The even rows are those of `pairs`, and
// the odd ones follow from them by a symmetry, so a product is `pairs` times two vectors, in one pass over it.
#include "argand/operators/algebra.hpp"

#include <algorithm>
#include <cmath>

#include "argand/kernels/products.hpp"
#include "argand/kernels/vectors.hpp"

namespace argand {
namespace {

template <class R>
class Quaternion final : public Operator<std::complex<R>> {
  using C = std::complex<R>;

 public:
  explicit Quaternion(OperatorPtr<C> pairs)
      : Operator<C>(2 * pairs->rows(), pairs->cols(),
                    {.cost = 2 * pairs->structure().cost,
                     .stored = pairs->structure().stored,
                     .concurrent = pairs->structure().concurrent}),
        pairs_(std::move(pairs)) {}

  void apply(In<C> x, Out<C> y) const override {
    const Matrix<C> both(x.rows(), 2 * x.cols());
    const Matrix<C> images(pairs_->rows(), both.cols());
    for (Index k = 0; k < x.cols(); ++k) {
      copy(x.col(k), both.col(2 * k));
      for (Index j = 0; j < x.rows(); j += 2) {
        both(j, 2 * k + 1) = std::conj(x(j + 1, k));
        both(j + 1, 2 * k + 1) = -std::conj(x(j, k));
      }
    }
    pairs_->apply(both, images);
    for (Index k = 0; k < x.cols(); ++k) {
      for (Index i = 0; i < images.rows(); ++i) {
        y(2 * i, k) = images(i, 2 * k);
        y(2 * i + 1, k) = std::conj(images(i, 2 * k + 1));
      }
    }
  }

  void adjoint(In<C> y, Out<C> x) const override {
    through(y, x, [&](In<C> both, Out<C> images) { pairs_->adjoint(both, images); });
  }

  bool adjoint_and_norms(In<C> y, Out<C> x, Out<R> squared_norms) const override {
    bool known = false;
    through(y, x, [&](In<C> both, Out<C> images) { known = pairs_->adjoint_and_norms(both, images, squared_norms); });
    for (Index j = 0; j < squared_norms.size() && known; j += 2) {
      squared_norms[j] = squared_norms[j + 1] = squared_norms[j] + squared_norms[j + 1];
    }
    return known;
  }

  void columns(Indices which, Out<C> out) const override {
    List<Index> needed;
    List<Index> places(which.size());
    for (Index k = 0; k < out.cols(); ++k) {
      const Index even = which[k] - which[k] % 2;
      if (needed.empty() || needed.back() != even + 1) needed.insert(needed.end(), {even, even + 1});
      places[k] = std::ssize(needed) - 2 + which[k] % 2;
    }
    const Matrix<C> held(pairs_->rows(), std::ssize(needed));
    pairs_->columns(needed, held);
    for (Index k = 0; k < out.cols(); ++k) {
      for (Index i = 0; i < held.rows(); ++i) {
        out(2 * i, k) = held(i, places[k]);
        out(2 * i + 1, k) = below(held, i, places[k]);
      }
    }
  }

  // Where both columns of each pair have one weight the result is a quaternion matrix, and half of it gives the rest.
  void row_gram(In<R> weights, Out<C> out) const override {
    for (Index j = 0; j < weights.size(); j += 2) {
      if (weights[j] != weights[j + 1]) return Operator<C>::row_gram(weights, out);
    }
    const Index m = pairs_->rows();
    const Index width = std::min(this->cols(), 2 * std::max<Index>(32, panel_width<C>(m) / 2));
    const auto panels = Matrix<C>::padded(m, 2 * width);
    const auto halves = Matrix<C>::padded(m, 2 * m);
    for (Index first = 0; first < this->cols(); first += width) {
      const Index count = std::min(width, this->cols() - first);
      const Out<C> even = panels.col_range(0, count);
      const Out<C> odd = panels.col_range(width, count);
      pairs_->column_range(first, even);
      for (Index j = 0; j < count && !weights.empty(); ++j)
        scale(std::sqrt(weights[first + j]), even.col(j), even.col(j));
      for (Index j = 0; j < count; ++j) {
        for (Index i = 0; i < m; ++i) odd(i, j) = below(even, i, j);
      }
      const Update update = first == 0 ? Update::kAssign : Update::kAdd;
      multiply_lower(even, adjoint_of(even), halves.col_range(0, m), update);
      multiply_lower(odd, adjoint_of(even), halves.col_range(m, m), update);
    }
    for (Index k = 0; k < m; ++k) {
      for (Index i = k; i < m; ++i) {
        out(2 * i, 2 * k) = halves(i, k);
        out(2 * i + 1, 2 * k) = halves(i, m + k);
        out(2 * i, 2 * k + 1) = -std::conj(halves(i, m + k));
        out(2 * i + 1, 2 * k + 1) = std::conj(halves(i, k));
      }
    }
  }

 private:
  // The entry in the odd row under (i, j), given whole pairs of columns.
  static C below(In<C> pairs, Index i, Index j) {
    return j % 2 == 0 ? -std::conj(pairs(i, j + 1)) : std::conj(pairs(i, j - 1));
  }

  template <class Adjoint>
  void through(In<C> y, Out<C> x, const Adjoint& adjoint) const {
    const Matrix<C> both(pairs_->rows(), 2 * y.cols());
    const Matrix<C> images(this->cols(), both.cols());
    for (Index k = 0; k < y.cols(); ++k) {
      for (Index i = 0; i < both.rows(); ++i) {
        both(i, 2 * k) = y(2 * i, k);
        both(i, 2 * k + 1) = std::conj(y(2 * i + 1, k));
      }
    }
    adjoint(both, images);
    for (Index k = 0; k < y.cols(); ++k) {
      for (Index j = 0; j < images.rows(); j += 2) {
        x(j, k) = images(j, 2 * k) - std::conj(images(j + 1, 2 * k + 1));
        x(j + 1, k) = images(j + 1, 2 * k) + std::conj(images(j, 2 * k + 1));
      }
    }
  }

  OperatorPtr<C> pairs_;
};

}  // namespace

template <class R>
OperatorPtr<std::complex<R>> make_quaternion(OperatorPtr<std::complex<R>> pairs) {
  return std::make_shared<Quaternion<R>>(std::move(pairs));
}

#define ARGAND_INSTANTIATE(R) template OperatorPtr<std::complex<R>> make_quaternion<R>(OperatorPtr<std::complex<R>>);
ARGAND_FOR_EACH_REAL(ARGAND_INSTANTIATE)

}  // namespace argand
