#include <cstdint>

#include "argand/kernels/columns.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/operators/kinds.hpp"

namespace argand {
namespace {

constexpr Index kLongColumn = 32;  // entries, from which a search for one thread's rows costs little beside them

template <class T, class I>
class Sparse final : public Operator<T> {
 public:
  Sparse(Index rows, In<I> starts, In<I> row_of, In<T> values)
      : Operator<T>(rows, starts.size() - 1,
                    {.cost = static_cast<double>(4 * values.size() + 4 * starts.size() + rows), .stored = true}),
        starts_(starts),
        row_of_(row_of),
        values_(values),
        typical_length_(1 + values.size() / this->cols()) {}

  // Threads divide the rows, so that each sum is taken in the same order however many they are.
  void apply(In<T> x, Out<T> y) const override {
    const Index parts = std::min(typical_length_ / kLongColumn, values_.size() / kGrain);
    for_each_column(x.cols(), this->structure().cost, [&](Index c) {
      parallel_ranges(y.rows(), y.rows() / std::max<Index>(parts, 1), 16,
                      [&](Index first, Index count) { apply_rows(x.col(c), first, first + count, y.col(c)); });
    });
  }

  void adjoint(In<T> y, Out<T> x) const override {
    for_each_column(y.cols(), this->structure().cost, [&](Index c) {
      for_each_stored([&](Index j) {
        Wide<T> sum = 0;
        for (Index k = starts_[j]; k < starts_[j + 1]; ++k) sum += conjugate(values_[k]) * y(row_of_[k], c);
        x(j, c) = static_cast<T>(sum);
      });
    });
  }

  void columns(Indices which, Out<T> out) const override {
    set_zero(out);
    for (Index c = 0; c < out.cols(); ++c) {
      for (Index k = starts_[which[c]]; k < starts_[which[c] + 1]; ++k) out(row_of_[k], c) = values_[k];
    }
  }

  bool adjoint_and_norms(In<T> y, Out<T> x, Out<Real<T>> squared_norms) const override {
    Operator<T>::adjoint_and_norms(y, x, squared_norms);
    for_each_stored([&](Index j) {
      double sum = 0;
      for (Index k = starts_[j]; k < starts_[j + 1]; ++k) sum += abs2(values_[k]);
      squared_norms[j] = static_cast<Real<T>>(sum);
    });
    return true;
  }

  void row_gram(In<Real<T>> weights, Out<T> out) const override {
    if (8 * typical_length_ > this->rows()) return Operator<T>::row_gram(weights, out);  // dense kernels are faster
    set_zero(out);
    for (Index j = 0; j < this->cols(); ++j) {
      if (j % 256 == 0) checkpoint();
      for (Index k = starts_[j]; k < starts_[j + 1]; ++k) {
        const T factor = conjugate(values_[k]) * (weights.empty() ? Real<T>{1} : weights[j]);
        for (Index l = k; l < starts_[j + 1]; ++l) out(row_of_[l], row_of_[k]) += values_[l] * factor;
      }
    }
  }

 private:
  template <class Work>
  void for_each_stored(const Work& work) const {
    parallel_ranges(this->cols(), ceil_div(kGrain, typical_length_), 16, [&](Index first, Index count) {
      for (Index j = first; j < first + count; ++j) work(j);
    });
  }

  void apply_rows(In<T> x, Index first, Index end, Out<T> y) const {
    set_zero(y.row_range(first, end - first));
    const I* const rows = row_of_.data();
    for (Index j = 0; j < x.rows(); ++j) {
      const T weight = x[j];
      if (weight == T{0}) continue;
      Index from = starts_[j];
      Index to = starts_[j + 1];
      if (first > 0) from = std::lower_bound(rows + from, rows + to, first) - rows;
      if (end < y.rows()) to = std::lower_bound(rows + from, rows + to, end) - rows;
      for (Index k = from; k < to; ++k) y[rows[k]] += values_[k] * weight;
    }
  }

  In<I> starts_;
  In<I> row_of_;
  In<T> values_;
  Index typical_length_;
};

}  // namespace

template <class T, class I>
OperatorPtr<T> make_sparse(Index rows, In<I> starts, In<I> row_of, In<T> values) {
  return std::make_shared<Sparse<T, I>>(rows, starts, row_of, values);
}

#define ARGAND_INSTANTIATE(T)                                                            \
  template OperatorPtr<T> make_sparse(Index, In<std::int32_t>, In<std::int32_t>, In<T>); \
  template OperatorPtr<T> make_sparse(Index, In<std::int64_t>, In<std::int64_t>, In<T>);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
