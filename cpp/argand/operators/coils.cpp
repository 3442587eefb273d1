// F diag(map) for each coil's map, one above the other. Several sets of maps stand side by side, each with its own
// image.
#include "argand/kernels/convolver.hpp"
#include "argand/kernels/entrywise.hpp"
#include "argand/kernels/lanczos.hpp"
#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/operators/algebra.hpp"
#include "argand/operators/grams.hpp"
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
  Coils(OperatorPtr<T> f, std::vector<In<T>> maps, Index sets)
      : Operator<T>(f->rows() * std::ssize(maps) / sets, f->cols() * sets,
                    describe(f->structure(), f->cols() * sets, std::ssize(maps) / sets)),
        f_(std::move(f)),
        maps_(std::move(maps)),
        sets_(sets),
        coils_(std::ssize(maps_) / sets),
        pixels_(f_->cols()) {}

  void apply(In<T> x, Out<T> y) const override {
    for (Index j = 0; j < x.cols(); ++j) {
      for_each_coil([&](Index coil, Index /*group*/, Out<T> seen) {
        view_through(coil, x.col(j), seen);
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
    const Matrix<R> own(pixels_);
    if (!f_->adjoint_and_norms({}, {}, own)) return false;
    for (Index set = 0; set < sets_; ++set) image(set, squared_norms).array() = own.array() * sensitivity(set).array();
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
                  inner->bound, Matrix<R>(this->cols()), inner->diagonal && sets_ == 1};
    for (Index set = 0; set < sets_; ++set) {
      const Out<R> own = image(set, Out<R>(whole.profile));
      copy(sensitivity(set), own);
      for (Index other = 0; other < sets_; ++other) {
        if (other != set) add_overlap(set, other, own);
      }
      if (!inner->profile.empty()) own.array() *= inner->profile.array();
    }
    if (whole.bound == 0 && inner->profile.empty())
      whole.bound = eigenvalue_bound<T>(inner->apply, pixels_);  // one coil is far cheaper
    if (!inner->spectrum.empty()) repeat_spectrum<T>(blurred(*inner), inner->grid, sets_, whole);
    return whole;
  }

 private:
  Index groups() const { return this->structure().concurrent ? coil_groups(coils_, sizeof(T) * this->cols()) : 1; }
  In<T> map(Index set, Index coil) const { return maps_[set * coils_ + coil]; }

  template <class View>
  View image(Index set, View x) const {
    return x.row_range(set * pixels_, pixels_);
  }

  // seen = the sum of the images, each times its map for this coil.
  void view_through(Index coil, In<T> x, Out<T> seen) const {
    for (Index set = 0; set < sets_; ++set) multiply_entries(map(set, coil), false, image(set, x), seen, set > 0);
  }

  // Calls work(coil, group, an image to work in). The coils of a group take turns, and the first has the group's
  // number.
  void for_each_coil(FunctionRef<void(Index, Index, Out<T>)> work) const {
    parallel_ranges(groups(), ceil_div(kGrain, this->cols() * ceil_div(coils_, groups())), 1,
                    [&](Index first, Index count) {
                      const Matrix<T> seen(pixels_);
                      for (Index group = first; group < first + count; ++group) {
                        for (Index coil = group; coil < coils_; coil += groups()) {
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
      const Out<T> sum = group == 0 ? x : sums.col(group - 1);
      for (Index set = 0; set < sets_; ++set)
        multiply_entries(map(set, coil), true, seen, image(set, sum), coil != group);
    });
    add_up(sums, x);
  }

  void apply_gram(const Gram<T>& inner, In<T> x, Out<T> out) const {
    if constexpr (kIsComplex<T>) {
      if (inner.convolver && sets_ == 1) return inner.convolver->apply(x, maps_, out);
    }
    gather(out, [&](Index coil, Out<T> back) {
      const Matrix<T> seen(pixels_);
      view_through(coil, x, seen);
      inner.apply(seen, back);
    });
  }

  // Adds the moduli of two sets' inner products over the coils, which by Gershgorin's theorem keeps a diagonal bound.
  void add_overlap(Index set, Index other, Out<R> profile) const {
    const Matrix<T> product(pixels_);
    for (Index coil = 0; coil < coils_; ++coil)
      multiply_entries(map(set, coil), true, map(other, coil), product, coil > 0);
    profile.array() += product.array().abs();
  }

  // A map moves each frequency to its neighbours, as far as its own power spectrum reaches.
  Matrix<R> blurred(const Gram<T>& inner) const {
    using C = std::complex<R>;
    const Fft<R> fft(inner.grid);
    const auto power = zeros<C>(pixels_);
    double size = std::numeric_limits<R>::min();
    for (const In<T>& one : maps_) size = std::max(size, largest_part(one));
    for (const In<T>& one : maps_) {
      const auto own = converted<C>(one);
      fft.forward(own, own, 1 / (size * static_cast<double>(own.rows())));
      power.array() += own.array().abs2();
    }
    const auto product = converted<C>(In<R>(inner.spectrum));
    fft.forward(product, product);
    fft.forward(power, power);
    multiply_entries<C>(power, true, product, product);
    fft.backward(product, product, 1 / (static_cast<double>(power.rows()) * power[0].real()));
    Matrix<R> spectrum(pixels_);
    const R least = inner.spectrum.array().minCoeff();
    spectrum.array() = (product.array().real() > least).select(product.array().real(), least);
    return spectrum;
  }

  // The sum of |map|^2.
  Matrix<R> sensitivity(Index set) const {
    constexpr Index kPiece = 2048;
    auto sum = zeros<R>(pixels_);
    parallel_ranges(sum.rows(), kGrain, 16, [&](Index start, Index length) {
      const Matrix<R> own(kPiece);
      for (Index first = start; first < start + length; first += kPiece) {
        const Index count = std::min(kPiece, start + length - first);
        for (Index coil = 0; coil < coils_; ++coil) {
          squared_row_norms(map(set, coil).row_range(first, count), false, own.data());
          sum.row_range(first, count).array() += own.row_range(0, count).array();
        }
      }
    });
    return sum;
  }

  OperatorPtr<T> f_;
  std::vector<In<T>> maps_;
  Index sets_;
  Index coils_;
  Index pixels_;
};

}  // namespace

template <class T>
OperatorPtr<T> make_coils(OperatorPtr<T> f, std::vector<In<T>> maps, Index sets) {
  return std::make_shared<Coils<T>>(std::move(f), std::move(maps), sets);
}

#define ARGAND_INSTANTIATE(T) template OperatorPtr<T> make_coils(OperatorPtr<T>, std::vector<In<T>>, Index);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
