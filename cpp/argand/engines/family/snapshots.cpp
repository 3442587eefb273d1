#include "argand/engines/family/snapshots.hpp"

#include <algorithm>

#include "argand/kernels/vectors.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {
namespace {

constexpr double kCostForAThread = 5e4;  // the least that pays for one

template <class T>
Structure describe(const std::vector<OperatorPtr<T>>& blocks) {
  const Structure& first = blocks.front()->structure();
  Structure whole{.stored = true, .frame = first.frame, .isometry = first.isometry};
  bool bounded = true;
  for (const OperatorPtr<T>& block : blocks) {
    const Structure& one = block->structure();
    whole.cost += one.cost;
    whole.column_cost = std::max(whole.column_cost, one.column_cost > 0 ? one.column_cost : one.cost);
    whole.stored = whole.stored && one.stored;
    whole.concurrent = whole.concurrent && one.concurrent;
    if (one.frame != whole.frame) whole.frame = 0;
    if (one.isometry != whole.isometry) whole.isometry = 0;
    bounded = bounded && one.squared_norm_bound() > 0;
    whole.bound = bounded ? std::max(whole.bound, one.squared_norm_bound()) : 0;
    whole.accuracy = std::max(whole.accuracy, one.accuracy);
  }
  return whole;
}

template <class T>
std::vector<Index> first_rows(const std::vector<OperatorPtr<T>>& blocks) {
  std::vector<Index> starts{0};
  for (const OperatorPtr<T>& block : blocks) starts.push_back(starts.back() + block->rows());
  return starts;
}

template <class T>
class Snapshots final : public Operator<T> {
 public:
  Snapshots(std::vector<OperatorPtr<T>> blocks, std::vector<Index> starts)
      : Operator<T>(starts.back(), std::ssize(blocks) * blocks.front()->cols(), describe(blocks)),
        width_(blocks.front()->cols()),
        blocks_(std::move(blocks)),
        starts_(std::move(starts)) {}

  void apply(In<T> x, Out<T> y) const override {
    for_each_block([&](Index k) { blocks_[k]->apply(unknowns(x, k), samples(y, k)); });
  }

  void adjoint(In<T> y, Out<T> x) const override {
    for_each_block([&](Index k) { blocks_[k]->adjoint(samples(y, k), unknowns(x, k)); });
  }

  void columns(Indices which, Out<T> out) const override {
    set_zero(out);
    for (Index j = 0; j < out.cols(); ++j) {
      const Index k = which[j] / width_;
      const Index column = which[j] % width_;
      blocks_[k]->columns({&column, 1}, samples(out.col(j), k));
    }
  }

  bool adjoint_and_norms(In<T> y, Out<T> x, Out<Real<T>> squared_norms) const override {
    Operator<T>::adjoint_and_norms(y, x, squared_norms);
    for (Index k = 0; k < std::ssize(blocks_); ++k) {
      if (!blocks_[k]->adjoint_and_norms({}, {}, unknowns(squared_norms, k))) return false;
    }
    return true;
  }

  void row_gram(In<Real<T>> weights, Out<T> out) const override {
    set_zero(out);
    for_each_block([&](Index k) {
      const Matrix<T> own(blocks_[k]->rows(), blocks_[k]->rows());
      blocks_[k]->row_gram(weights.empty() ? weights : unknowns(weights, k), own);
      copy(own, out.block(starts_[k], starts_[k], own.rows(), own.cols()));
    });
  }

 private:
  template <class View>
  View unknowns(View x, Index k) const {
    return x.row_range(k * width_, width_);
  }

  template <class View>
  View samples(View y, Index k) const {
    return y.row_range(starts_[k], starts_[k + 1] - starts_[k]);
  }

  void for_each_block(FunctionRef<void(Index)> work) const {
    const Structure& known = this->structure();
    if (known.concurrent && known.cost >= 2 * kCostForAThread) return parallel_for(std::ssize(blocks_), work);
    for (Index k = 0; k < std::ssize(blocks_); ++k) work(k);
  }

  Index width_;
  std::vector<OperatorPtr<T>> blocks_;
  std::vector<Index> starts_;  // the first row of each block, and the end
};

}  // namespace

template <class T>
OperatorPtr<T> make_snapshots(std::vector<OperatorPtr<T>> blocks) {
  std::vector<Index> starts = first_rows(blocks);
  return std::make_shared<Snapshots<T>>(std::move(blocks), std::move(starts));
}

#define ARGAND_INSTANTIATE(T) template OperatorPtr<T> make_snapshots<T>(std::vector<OperatorPtr<T>>);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
