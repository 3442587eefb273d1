#include <algorithm>
#include <cmath>

#include "argand/kernels/vectors.hpp"
#include "argand/operators/compound.hpp"
#include "argand/operators/panels.hpp"
#include "argand/operators/parts.hpp"

namespace argand {
namespace {

constexpr double kAddCost = 2;        // for each entry of a term
constexpr double kNormProducts = 64;  // that reading all the columns for their norms may cost
constexpr Index kProbedEntries = 32;  // at least, of the products that show how far the terms cancel

// Each term's error is relative to that term, so it weighs more in the sum where the terms cancel.
template <class T>
double accuracy_of(const std::vector<OperatorPtr<T>>& terms) {
  double coarsest = 0;
  for (const auto& term : terms) coarsest = std::max(coarsest, term->structure().accuracy);
  if (coarsest == 0) return 0;
  const Matrix<T> probe(terms[0]->cols(), ceil_div(kProbedEntries, terms[0]->rows()));
  const Matrix<T> image(terms[0]->rows(), probe.cols());
  const auto total = zeros<T>(image.rows(), image.cols());
  fill_random(probe, 1);
  double error = 0;
  for (const auto& term : terms) {
    term->apply(probe, image);
    error += term->structure().accuracy * norm(image);
    combine(1, total, 1, image, total);
  }
  const double relative = error / norm(total);
  return std::isfinite(relative) ? std::clamp(relative, std::min(coarsest, 1.0), 1.0) : coarsest;
}

template <class T>
Structure describe(const std::vector<OperatorPtr<T>>& terms) {
  const auto rows = static_cast<double>(terms[0]->rows());
  const auto cols = static_cast<double>(terms[0]->cols());
  Structure sum{.stored = true, .accuracy = accuracy_of(terms)};
  bool bounded = true;
  double norms = 0;
  for (const auto& term : terms) {
    const Structure& part = term->structure();
    sum.cost += part.cost + kAddCost * (rows + cols) / 2;
    sum.column_cost += cost_of_column(*term) + kAddCost * rows;
    sum.stored = sum.stored && part.stored;
    sum.concurrent = sum.concurrent && part.concurrent;
    bounded = bounded && part.squared_norm_bound() > 0;
    norms += std::sqrt(part.squared_norm_bound());
  }
  if (sum.stored || sum.column_cost >= sum.cost) sum.column_cost = 0;
  if (bounded) sum.bound = square(norms);
  return sum;
}

template <class T>
class Sum final : public Operator<T> {
 public:
  explicit Sum(std::vector<OperatorPtr<T>> terms)
      : Operator<T>(terms[0]->rows(), terms[0]->cols(), describe(terms)), terms_(std::move(terms)) {}

  void apply(In<T> x, Out<T> y) const override {
    add_terms(
        y, [&](const Operator<T>& term, Index first, Out<T> out) { term.apply(x.col_range(first, out.cols()), out); });
  }

  void adjoint(In<T> y, Out<T> x) const override {
    add_terms(x, [&](const Operator<T>& term, Index first, Out<T> out) {
      term.adjoint(y.col_range(first, out.cols()), out);
    });
  }

  void columns(Indices which, Out<T> out) const override {
    add_terms(out, [&](const Operator<T>& term, Index first, Out<T> panel) {
      term.columns(which.subspan(first, panel.cols()), panel);
    });
  }

  // The norms of the terms' columns do not give those of the sum, which must be read.
  bool adjoint_and_norms(In<T> y, Out<T> x, Out<Real<T>> squared_norms) const override {
    Operator<T>::adjoint_and_norms(y, x, squared_norms);
    const Structure& known = this->structure();
    const double entries = static_cast<double>(this->rows()) * static_cast<double>(this->cols());
    if (!known.stored || kNormProducts * known.cost < entries * static_cast<double>(terms_.size())) return false;
    for_each_panel<T>(this->rows(), this->cols(), [&](Index first, Out<T> panel) {
      this->column_range(first, panel);
      for (Index j = 0; j < panel.cols(); ++j) {
        squared_norms[first + j] = static_cast<Real<T>>(squared_norm(panel.col(j)));
      }
    });
    return true;
  }

 private:
  // part(term, first, out) writes a term's share in the columns of `total` from `first` on.
  void add_terms(Out<T> total, FunctionRef<void(const Operator<T>&, Index, Out<T>)> part) const {
    part(*terms_[0], 0, total);
    for_each_panel<T>(total.rows(), total.cols(), [&](Index first, Out<T> panel) {
      const Out<T> sum = total.col_range(first, panel.cols());
      for (Index k = 1; k < std::ssize(terms_); ++k) {
        part(*terms_[k], first, panel);
        combine(1, sum, 1, panel, sum);
      }
    });
  }

  std::vector<OperatorPtr<T>> terms_;
};

}  // namespace

template <class T>
OperatorPtr<T> make_sum(std::vector<OperatorPtr<T>> terms) {
  return std::make_shared<Sum<T>>(std::move(terms));
}

#define ARGAND_INSTANTIATE(T) template OperatorPtr<T> make_sum(std::vector<OperatorPtr<T>>);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
