#include "argand/kernels/simd.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/operators/kinds.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {
namespace {

template <class T>
class Dense final : public Operator<T> {
 public:
  explicit Dense(const Factor<T>& a)
      : Operator<T>(a.rows(), a.cols(), {.cost = static_cast<double>(a.stored.size()), .stored = true}), a_(a) {}

  void apply(In<T> x, Out<T> y) const override {
    if (!(a_.transposed && x.cols() == 1 && apply_to_sparse(x, y))) multiply(a_, x, y);
  }

  void adjoint(In<T> y, Out<T> x) const override { multiply(a_.adjoint(), y, x); }

  void columns(Indices which, Out<T> out) const override {
    if (!a_.transposed) {
      parallel_ranges(out.cols(), ceil_div(kGrain, out.rows()), 1, [&](Index first, Index count) {
        for (Index k = first; k < first + count; ++k) copy(a_.stored.col(which[k]), out.col(k));
      });
      return;
    }
    // Each entry lies in a cache line of its own, so a few rows are read together to have many loads in flight.
    constexpr Index kBand = 64 / sizeof(T);
    parallel_ranges(out.rows(), std::max(kBand, kGrain / 8 / std::max<Index>(out.cols(), 1)), kBand,
                    [&](Index first, Index count) {
                      for (Index i = first; i < first + count; i += kBand) {
                        const Index end = std::min(first + count, i + kBand);
                        for (Index k = 0; k < out.cols(); ++k) {
                          for (Index row = i; row < end; ++row) out(row, k) = a_.stored(which[k], row);
                        }
                      }
                    });
  }

  bool adjoint_and_norms(In<T> y, Out<T> x, Out<Real<T>> squared_norms) const override {
    if (y.cols() == 1) {
      multiply_and_measure(a_.adjoint(), y.data(), x.data(), squared_norms.data());
    } else {
      multiply_and_measure(a_.adjoint(), zeros<T>(a_.rows()).data(), Matrix<T>(a_.cols()).data(), squared_norms.data());
      adjoint(y, x);
    }
    return true;
  }

  void row_gram(In<Real<T>> weights, Out<T> out) const override {
    weights.empty() ? multiply_lower(a_, a_.adjoint(), out) : Operator<T>::row_gram(weights, out);
  }

  void column_gram(Out<T> out) const override { multiply_lower(a_.adjoint(), a_, out); }

 private:
  // For rows that are contiguous. False, with nothing done, unless x is sparse enough to skip most cache lines.
  bool apply_to_sparse(In<T> x, Out<T> y) const {
    const Index most = x.rows() * static_cast<Index>(sizeof(T)) / 256;
    List<Index> support;
    support.reserve(most);
    for (Index j = 0; j < x.rows(); ++j) {
      if (x[j] == T{0}) continue;
      if (std::ssize(support) == most) return false;
      support.push_back(j);
    }
    parallel_ranges(y.rows(), kGrain / (1 + std::ssize(support)), 16, [&](Index first, Index count) {
      for (Index i = first; i < first + count; ++i) {
        Wide<T> sum = 0;
        for (const Index j : support) sum += static_cast<Wide<T>>(a_.stored(j, i) * x[j]);
        y[i] = static_cast<T>(sum);
      }
    });
    return true;
  }

  Factor<T> a_;
};

}  // namespace

template <class T>
OperatorPtr<T> make_dense(const Factor<T>& matrix) {
  return std::make_shared<Dense<T>>(matrix);
}

#define ARGAND_INSTANTIATE(T) template OperatorPtr<T> make_dense(const Factor<T>&);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
