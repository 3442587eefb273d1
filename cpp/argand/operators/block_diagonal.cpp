#include <algorithm>

#include "argand/kernels/columns.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/operators/compound.hpp"
#include "argand/operators/grams.hpp"
#include "argand/operators/parts.hpp"

namespace argand {
namespace {

// The first row (or column) of each block, and the end of the last.
template <class T>
std::vector<Index> starts_of(const std::vector<OperatorPtr<T>>& blocks, bool of_rows) {
  std::vector<Index> starts{0};
  for (const auto& block : blocks) starts.push_back(starts.back() + (of_rows ? block->rows() : block->cols()));
  return starts;
}

template <class T>
Structure describe(const std::vector<OperatorPtr<T>>& blocks, double column_cost) {
  Structure whole{
      .stored = true, .coisometry = blocks[0]->structure().coisometry, .isometry = blocks[0]->structure().isometry};
  bool bounded = true;
  for (const auto& block : blocks) {
    const Structure& part = block->structure();
    whole.cost += part.cost;
    whole.stored = whole.stored && part.stored;
    whole.concurrent = whole.concurrent && part.concurrent;
    if (part.coisometry != whole.coisometry) whole.coisometry = 0;
    if (part.isometry != whole.isometry) whole.isometry = 0;
    bounded = bounded && part.squared_norm_bound() > 0;
    whole.bound = bounded ? std::max(whole.bound, part.squared_norm_bound()) : 0;
    whole.accuracy = std::max(whole.accuracy, part.accuracy);
  }
  if (column_cost > 0) {
    whole.column_cost = column_cost;
  } else if (!whole.stored) {
    whole.column_cost = mean_cost_of_column(blocks) + static_cast<double>(starts_of(blocks, true).back());
  }
  return whole;
}

template <class T>
class BlockDiagonal final : public Operator<T> {
 public:
  BlockDiagonal(std::vector<OperatorPtr<T>> blocks, BlockTuning tuning)
      : Operator<T>(starts_of(blocks, true).back(), starts_of(blocks, false).back(),
                    describe(blocks, tuning.column_cost)),
        blocks_(std::move(blocks)),
        row_starts_(starts_of(blocks_, true)),
        column_starts_(starts_of(blocks_, false)),
        least_threaded_cost_(tuning.least_threaded_cost) {}

  void apply(In<T> x, Out<T> y) const override {
    for_each_block(x.cols(), [&](Index k) { blocks_[k]->apply(input(k, x), output(k, y)); });
  }

  void adjoint(In<T> y, Out<T> x) const override {
    for_each_block(y.cols(), [&](Index k) { blocks_[k]->adjoint(output(k, y), input(k, x)); });
  }

  Gram<T> gram(In<Real<T>> weights) const override {
    const Grams<T> grams = grams_of(blocks_, weights);
    Gram<T> whole = describe_diagonal(*grams, column_starts_);
    whole.apply = [this, grams](In<T> x, Out<T> out) {
      for_each_block(2 * x.cols(), [&](Index k) { (*grams)[k].apply(input(k, x), input(k, out)); });
    };
    return whole;
  }

  void columns(Indices which, Out<T> out) const override {
    set_zero(out);
    for_each_run(which.first(out.cols()), column_starts_, [&](Index k, Index first, Indices own) {
      blocks_[k]->columns(own, output(k, out.col_range(first, std::ssize(own))));
    });
  }

  bool adjoint_and_norms(In<T> y, Out<T> x, Out<Real<T>> squared_norms) const override {
    std::atomic<bool> known = true;
    for_each_block(1 + y.cols(), [&](Index k) {
      const In<T> from = y.empty() ? In<T>() : output(k, y);
      const Out<T> to = y.empty() ? Out<T>() : input(k, x);
      if (!blocks_[k]->adjoint_and_norms(from, to, input(k, squared_norms))) known = false;
    });
    return known;
  }

  void row_gram(In<Real<T>> weights, Out<T> out) const override {
    set_zero(out);
    for_each_block(this->rows() / count(), [&](Index k) {
      blocks_[k]->row_gram(weights.empty() ? weights : input(k, weights),
                           output(k, out).col_range(row_starts_[k], blocks_[k]->rows()));
    });
  }

  void column_gram(Out<T> out) const override {
    set_zero(out);
    for_each_block(this->cols() / count(), [&](Index k) {
      blocks_[k]->column_gram(input(k, out).col_range(column_starts_[k], blocks_[k]->cols()));
    });
  }

 private:
  Index count() const { return std::ssize(blocks_); }

  // Block k's share of the entries of x, and of A x.
  template <class View>
  View input(Index k, View whole) const {
    return whole.row_range(column_starts_[k], blocks_[k]->cols());
  }
  template <class View>
  View output(Index k, View whole) const {
    return whole.row_range(row_starts_[k], blocks_[k]->rows());
  }

  // work(k) costs about so many products with block k.
  void for_each_block(Index products, FunctionRef<void(Index)> work) const {
    const Structure& known = this->structure();
    if (known.concurrent && known.cost >= least_threaded_cost_) {
      return for_each_column(count(), known.cost * static_cast<double>(products) / static_cast<double>(count()), work);
    }
    for (Index k = 0; k < count(); ++k) work(k);
  }

  std::vector<OperatorPtr<T>> blocks_;
  std::vector<Index> row_starts_;
  std::vector<Index> column_starts_;
  double least_threaded_cost_;
};

}  // namespace

template <class T>
OperatorPtr<T> make_block_diagonal(std::vector<OperatorPtr<T>> blocks, BlockTuning tuning) {
  if (blocks.size() == 1) return blocks[0];
  return std::make_shared<BlockDiagonal<T>>(std::move(blocks), tuning);
}

#define ARGAND_INSTANTIATE(T) template OperatorPtr<T> make_block_diagonal(std::vector<OperatorPtr<T>>, BlockTuning);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
