#include "argand/kernels/vectors.hpp"
#include "argand/operators/algebra.hpp"
#include "argand/operators/panels.hpp"

namespace argand {
namespace {

Structure thinned(const Structure& whole) {
  return {.cost = whole.cost,
          .column_cost = whole.column_cost,
          .stored = whole.stored,
          .concurrent = whole.concurrent,
          .coisometry = whole.coisometry,
          .bound = whole.squared_norm_bound(),
          .accuracy = whole.accuracy};
}

template <class T>
class Rows final : public Operator<T> {
 public:
  Rows(OperatorPtr<T> a, Indices which)
      : Operator<T>(std::ssize(which), a->cols(), thinned(a->structure())),
        a_(std::move(a)),
        which_(which.begin(), which.end()) {}

  void apply(In<T> x, Out<T> y) const override {
    for_each_panel<T>(a_->rows(), x.cols(), [&](Index first, Out<T> whole) {
      a_->apply(x.col_range(first, whole.cols()), whole);
      gather(whole, y.col_range(first, whole.cols()));
    });
  }

  void adjoint(In<T> y, Out<T> x) const override {
    for_each_panel<T>(a_->rows(), y.cols(), [&](Index first, Out<T> whole) {
      set_zero(whole);
      for (Index j = 0; j < whole.cols(); ++j) {
        for (Index i = 0; i < y.rows(); ++i) whole(which_[i], j) = y(i, first + j);
      }
      a_->adjoint(whole, x.col_range(first, whole.cols()));
    });
  }

  void columns(Indices which, Out<T> out) const override {
    for_each_panel<T>(a_->rows(), out.cols(), [&](Index first, Out<T> whole) {
      a_->columns(which.subspan(first, whole.cols()), whole);
      gather(whole, out.col_range(first, whole.cols()));
    });
  }

  // Reading every column is one pass only where A is stored and dense.
  bool adjoint_and_norms(In<T> y, Out<T> x, Out<Real<T>> squared_norms) const override {
    Operator<T>::adjoint_and_norms(y, x, squared_norms);
    const Structure& known = a_->structure();
    if (!known.stored || 64 * known.cost < static_cast<double>(a_->rows()) * a_->cols()) return false;
    for_each_panel<T>(a_->rows(), a_->cols(), [&](Index first, Out<T> whole) {
      a_->column_range(first, whole);
      gather(whole, whole);
      for (Index j = 0; j < whole.cols(); ++j) {
        squared_norms[first + j] = squared_norm(In<T>(&whole(0, j), this->rows(), 1, this->rows()));
      }
    });
    return true;
  }

 private:
  // `which_` rises, so `part` may be `whole` itself.
  void gather(In<T> whole, Out<T> part) const {
    for (Index j = 0; j < whole.cols(); ++j) {
      for (Index i = 0; i < this->rows(); ++i) part(i, j) = whole(which_[i], j);
    }
  }

  OperatorPtr<T> a_;
  std::vector<Index> which_;
};

}  // namespace

template <class T>
OperatorPtr<T> make_rows(OperatorPtr<T> a, Indices which) {
  return std::make_shared<Rows<T>>(std::move(a), which);
}

#define ARGAND_INSTANTIATE(T) template OperatorPtr<T> make_rows<T>(OperatorPtr<T>, Indices);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
