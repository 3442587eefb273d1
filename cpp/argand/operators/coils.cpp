// F diag(map) for each coil's map, one above the other.
#include "argand/kernels/convolver.hpp"
#include "argand/kernels/entrywise.hpp"
#include "argand/kernels/lanczos.hpp"
#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/operators/algebra.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {
namespace {

Structure describe(const Structure& of, Index size, Index coils) {
  constexpr double kMapCost = 3;  // for each entry
  return {.cost = static_cast<double>(coils) * (of.cost + kMapCost * static_cast<double>(size)),
          .concurrent = of.concurrent,
          .accuracy = of.accuracy};
}

template <class T>
class Coils final : public Operator<T> {
  using R = Real<T>;

 public:
  Coils(OperatorPtr<T> f, std::vector<In<T>> maps)
      : Operator<T>(f->rows() * std::ssize(maps), f->cols(), describe(f->structure(), f->cols(), std::ssize(maps))),
        f_(std::move(f)),
        maps_(std::move(maps)) {}

  void apply(In<T> x, Out<T> y) const override {
    for (Index j = 0; j < x.cols(); ++j) {
      for_each_coil([&](Index coil, Index /*group*/, Out<T> seen) {
        multiply_entries(maps_[coil], false, x.col(j), seen);
        f_->apply(seen, y.block(coil * f_->rows(), j, f_->rows(), 1));
      });
    }
  }

  void adjoint(In<T> y, Out<T> x) const override {
    for (Index j = 0; j < x.cols(); ++j) {
      gather(x.col(j),
             [&](Index coil, Out<T> seen) { f_->adjoint(y.block(coil * f_->rows(), j, f_->rows(), 1), seen); });
    }
  }

  bool adjoint_and_norms(In<T> y, Out<T> x, Out<R> squared_norms) const override {
    Operator<T>::adjoint_and_norms(y, x, squared_norms);
    if (!f_->adjoint_and_norms({}, {}, squared_norms)) return false;
    squared_norms.array() *= sensitivity().array();
    return true;
  }

  Gram<T> gram(In<R> weights) const override {
    const Index each = weights.empty() ? 0 : f_->rows();
    if (!std::equal(weights.data() + each, weights.data() + weights.size(), weights.data()))
      return Operator<T>::gram(weights);
    const auto inner = std::make_shared<const Gram<T>>(f_->gram(weights.row_range(0, each)));
    Gram<T> whole{[this, inner](In<T> x, Out<T> out) {
                    for (Index j = 0; j < x.cols(); ++j) apply_gram(*inner, x.col(j), out.col(j));
                  },
                  inner->bound, sensitivity(), inner->diagonal};
    if (!inner->profile.empty()) whole.profile.array() *= inner->profile.array();
    if (whole.bound == 0 && inner->profile.empty())
      whole.bound = eigenvalue_bound<T>(inner->apply, this->cols());  // one coil is far cheaper
    if (!inner->spectrum.empty()) whole.spectrum = blurred(*inner);
    whole.grid = inner->grid;
    return whole;
  }

 private:
  Index groups() const {
    return this->structure().concurrent ? coil_groups(std::ssize(maps_), sizeof(T) * this->cols()) : 1;
  }

  // Calls work(coil, group, an image to work in). The coils of a group take turns, and the first has the group's
  // number.
  void for_each_coil(FunctionRef<void(Index, Index, Out<T>)> work) const {
    parallel_ranges(groups(), ceil_div(kGrain, this->cols() * ceil_div(std::ssize(maps_), groups())), 1,
                    [&](Index first, Index count) {
                      const Matrix<T> seen(this->cols());
                      for (Index group = first; group < first + count; ++group) {
                        for (Index coil = group; coil < std::ssize(maps_); coil += groups()) {
                          checkpoint();
                          work(coil, group, seen);
                        }
                      }
                    });
  }

  // x = the sum of conj(map) times the image that `make` gives for each coil.
  void gather(Out<T> x, FunctionRef<void(Index, Out<T>)> make) const {
    const Matrix<T> sums(x.rows(), groups() - 1);
    for_each_coil([&](Index coil, Index group, Out<T> seen) {
      make(coil, seen);
      multiply_entries(maps_[coil], true, seen, group == 0 ? x : sums.col(group - 1), coil != group);
    });
    add_up(sums, x);
  }

  void apply_gram(const Gram<T>& inner, In<T> x, Out<T> out) const {
    if constexpr (kIsComplex<T>) {
      if (inner.convolver) return inner.convolver->apply(x, maps_, out);
    }
    gather(out, [&](Index coil, Out<T> back) {
      const Matrix<T> seen(x.rows());
      multiply_entries(maps_[coil], false, x, seen);
      inner.apply(seen, back);
    });
  }

  // A map moves each frequency to its neighbours, as far as its own power spectrum reaches.
  Matrix<R> blurred(const Gram<T>& inner) const {
    using C = std::complex<R>;
    const Fft<R> fft(inner.grid);
    const auto power = zeros<C>(this->cols());
    double size = std::numeric_limits<R>::min();
    for (const In<T>& map : maps_) size = std::max(size, largest_part(map));
    for (const In<T>& map : maps_) {
      const auto own = converted<C>(map);
      fft.forward(own, own, 1 / (size * static_cast<double>(own.rows())));
      power.array() += own.array().abs2();
    }
    const auto product = converted<C>(In<R>(inner.spectrum));
    fft.forward(product, product);
    fft.forward(power, power);
    multiply_entries<C>(power, true, product, product);
    fft.backward(product, product, 1 / (static_cast<double>(power.rows()) * power[0].real()));
    Matrix<R> spectrum(this->cols());
    const R least = inner.spectrum.array().minCoeff();
    spectrum.array() = (product.array().real() > least).select(product.array().real(), least);
    return spectrum;
  }

  // The sum of |map|^2.
  Matrix<R> sensitivity() const {
    constexpr Index kPiece = 2048;
    auto sum = zeros<R>(this->cols());
    parallel_ranges(sum.rows(), kGrain, 16, [&](Index start, Index length) {
      const Matrix<R> own(kPiece);
      for (Index first = start; first < start + length; first += kPiece) {
        const Index count = std::min(kPiece, start + length - first);
        for (const In<T>& map : maps_) {
          squared_row_norms(map.row_range(first, count), false, own.data());
          sum.row_range(first, count).array() += own.row_range(0, count).array();
        }
      }
    });
    return sum;
  }

  OperatorPtr<T> f_;
  std::vector<In<T>> maps_;
};

}  // namespace

template <class T>
OperatorPtr<T> make_coils(OperatorPtr<T> f, std::vector<In<T>> maps) {
  return std::make_shared<Coils<T>>(std::move(f), std::move(maps));
}

#define ARGAND_INSTANTIATE(T) template OperatorPtr<T> make_coils(OperatorPtr<T>, std::vector<In<T>>);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
