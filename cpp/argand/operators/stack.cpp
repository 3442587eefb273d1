#include <algorithm>

#include "argand/kernels/vectors.hpp"
#include "argand/operators/algebra.hpp"

namespace argand {
namespace {

// The Gram matrix on the side that the blocks share is the sum of theirs. It is a multiple of I if each is, and a
// convolution if each is that or a convolution on one grid.
template <class T>
Structure stacked(const std::vector<OperatorPtr<T>>& blocks, bool vertical) {
  const auto multiple = vertical ? &Structure::isometry : &Structure::frame;
  const auto grid = vertical ? &Structure::column_grid : &Structure::row_grid;
  Structure sum{.stored = true};
  bool all_multiples = true;
  bool all_convolutions = true;
  for (const auto& block : blocks) {
    const Structure& part = block->structure();
    sum.cost += part.cost;
    sum.accuracy = std::max(sum.accuracy, part.accuracy);
    sum.stored = sum.stored && part.stored;
    sum.concurrent = sum.concurrent && part.concurrent;
    sum.*multiple += part.*multiple;
    if (part.*multiple > 0) continue;
    all_multiples = false;
    if ((sum.*grid).empty()) sum.*grid = part.*grid;
    all_convolutions = all_convolutions && !(part.*grid).empty() && part.*grid == sum.*grid;
  }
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

  void columns(Indices which, Out<T> out) const override {
    if (vertical_) {
      for (Index k = 0; k < count(); ++k) blocks_[k]->columns(which, share(k, out));
      return;
    }
    List<Index> run;  // of consecutive requests to one block
    for (Index first = 0; first < out.cols(); first += std::ssize(run)) {
      const Index k = std::ranges::upper_bound(starts_, which[first]) - starts_.begin() - 1;
      run.clear();
      for (Index j = first; j < out.cols() && which[j] >= starts_[k] && which[j] < starts_[k + 1]; ++j) {
        run.push_back(which[j] - starts_[k]);
      }
      blocks_[k]->columns(run, out.col_range(first, std::ssize(run)));
    }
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
  using Product = void (Operator<T>::*)(In<T>, Out<T>) const;

  Index count() const { return std::ssize(blocks_); }

  template <class View>
  View share(Index k, View whole) const {
    return whole.row_range(starts_[k], starts_[k + 1] - starts_[k]);
  }

  // Each block maps all of `from` to its share of `to`.
  void spread(Product product, In<T> from, Out<T> to) const {
    for (Index k = 0; k < count(); ++k) (*blocks_[k].*product)(from, share(k, to));
  }

  // Each block maps its share of `from` to a term of `to`.
  void gather(Product product, In<T> from, Out<T> to) const {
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
