#include <algorithm>

#include "argand/kernels/vectors.hpp"
#include "argand/operators/algebra.hpp"
#include "argand/operators/grams.hpp"
#include "argand/operators/parts.hpp"

namespace argand {
namespace {

// The Gram matrix on the side that the blocks share is the sum of theirs. It is a multiple of I if each is, and a
// convolution if each is that or a convolution on one grid.
template <class T>
Structure stacked(const std::vector<OperatorPtr<T>>& blocks, bool vertical) {
  const auto multiple = vertical ? &Structure::isometry : &Structure::coisometry;
  const auto grid = vertical ? &Structure::column_grid : &Structure::row_grid;
  Structure sum{.stored = true};
  bool all_multiples = true;
  bool all_convolutions = true;
  bool any_closed_form = false;
  for (const auto& block : blocks) {
    const Structure& part = block->structure();
    sum.cost += part.cost;
    sum.column_cost += cost_of_column(*block);
    any_closed_form = any_closed_form || part.column_cost > 0;
    sum.accuracy = std::max(sum.accuracy, part.accuracy);
    sum.stored = sum.stored && part.stored;
    sum.concurrent = sum.concurrent && part.concurrent;
    sum.*multiple += part.*multiple;
    if (part.*multiple > 0) continue;
    all_multiples = false;
    if ((sum.*grid).empty()) sum.*grid = part.*grid;
    all_convolutions = all_convolutions && !(part.*grid).empty() && part.*grid == sum.*grid;
  }
  if (!vertical) sum.column_cost = mean_cost_of_column(blocks);
  if (!any_closed_form) sum.column_cost = 0;
  if (!all_multiples) sum.*multiple = 0;
  if (!all_convolutions) sum.*grid = {};
  return sum;
}

template <class T>
class Stack final : public Operator<T> {
 public:
  // `starts`: the first row (or column) of each block, and the end of the last.
  Stack(std::vector<OperatorPtr<T>> blocks, std::vector<Index> starts, bool vertical)
      : Operator<T>(vertical ? starts.back() : blocks[0]->rows(), vertical ? blocks[0]->cols() : starts.back(),
                    stacked(blocks, vertical)),
        blocks_(std::move(blocks)),
        starts_(std::move(starts)),
        vertical_(vertical) {}

  void apply(In<T> x, Out<T> y) const override {
    vertical_ ? spread(&Operator<T>::apply, x, y) : gather(&Operator<T>::apply, x, y);
  }

  void adjoint(In<T> y, Out<T> x) const override {
    vertical_ ? gather(&Operator<T>::adjoint, y, x) : spread(&Operator<T>::adjoint, y, x);
  }

  Gram<T> gram(In<Real<T>> weights) const override {
    const bool multiple_of_identity = weights.empty() && this->structure().isometry > 0;
    if (!vertical_ || multiple_of_identity) return Operator<T>::gram(weights);
    return sum_of(grams_of(blocks_, weights), this->cols());
  }

  void columns(Indices which, Out<T> out) const override {
    if (vertical_) {
      for (Index k = 0; k < count(); ++k) blocks_[k]->columns(which, share(k, out));
      return;
    }
    for_each_run(which.first(out.cols()), starts_, [&](Index k, Index first, Indices own) {
      blocks_[k]->columns(own, out.col_range(first, std::ssize(own)));
    });
  }

  bool adjoint_and_norms(In<T> y, Out<T> x, Out<Real<T>> squared_norms) const override {
    Operator<T>::adjoint_and_norms(y, x, squared_norms);
    set_zero(squared_norms);
    for (Index k = 0; k < count(); ++k) {
      const Matrix<Real<T>> own(blocks_[k]->cols());
      if (!blocks_[k]->adjoint_and_norms({}, {}, own)) return false;
      const Out<Real<T>> total = vertical_ ? squared_norms : share(k, squared_norms);
      combine(1, total, 1, own, total);
    }
    return true;
  }

 private:
  Index count() const { return std::ssize(blocks_); }

  template <class View>
  View share(Index k, View whole) const {
    return whole.row_range(starts_[k], starts_[k + 1] - starts_[k]);
  }

  // Each block maps all of `from` to its share of `to`.
  void spread(Product<T> product, In<T> from, Out<T> to) const {
    for (Index k = 0; k < count(); ++k) (*blocks_[k].*product)(from, share(k, to));
  }

  // Each block maps its share of `from` to a term of `to`.
  void gather(Product<T> product, In<T> from, Out<T> to) const {
    (*blocks_[0].*product)(share(0, from), to);
    const Matrix<T> term(to.rows(), to.cols());
    for (Index k = 1; k < count(); ++k) {
      (*blocks_[k].*product)(share(k, from), term);
      combine(1, to, 1, term, to);
    }
  }

  std::vector<OperatorPtr<T>> blocks_;
  std::vector<Index> starts_;
  bool vertical_;
};

}  // namespace

template <class T>
OperatorPtr<T> make_stack(std::vector<OperatorPtr<T>> blocks, bool vertical) {
  if (blocks.size() == 1) return blocks[0];
  std::vector<Index> starts{0};
  for (const auto& block : blocks) starts.push_back(starts.back() + (vertical ? block->rows() : block->cols()));
  return std::make_shared<Stack<T>>(std::move(blocks), std::move(starts), vertical);
}

#define ARGAND_INSTANTIATE(T) template OperatorPtr<T> make_stack(std::vector<OperatorPtr<T>>, bool);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
