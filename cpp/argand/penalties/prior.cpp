#include "argand/penalties/prior.hpp"

#include <numbers>

#include "argand/kernels/vectors.hpp"
#include "argand/operators/grid.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {

// Differences with free ends are at most the periodic ones, which so stand for both on an axis that has both.
template <class T>
Prior<T>::Prior(const Shape& shape, std::vector<PriorTermPtr<T>> terms) : shape_(shape), terms_(std::move(terms)) {
  std::vector<bool> used(shape.size());
  std::vector<bool> wraps(shape.size());
  for (const auto& term : terms_) {
    starts_.push_back(starts_.back() + term->traits.rows);
    for (const Index axis : term->traits.axes) {
      used[axis] = true;
      wraps[axis] = wraps[axis] || term->traits.periodic;
    }
  }
  for (const auto& term : terms_) {
    const auto& own = term->traits;
    exact_.push_back(own.exact && term->factor > 0 &&
                     std::ranges::all_of(own.axes, [&](Index axis) { return wraps[axis] == own.periodic; }));
  }
  std::vector<bool> periodic;
  for (Index axis = 0; axis < std::ssize(shape); ++axis) {
    if (!used[axis]) continue;
    axes_.push_back(axis);
    periodic.push_back(wraps[axis]);
    grid_.push_back({shape[axis], kParts<T> * size_of(shape, axis + 1), wraps[axis], 0});
  }
  Shape reals = shape;
  reals.push_back(kParts<T>);
  if (!axes_.empty()) laplacian_.emplace(reals, axes_, periodic);
}

template <class T>
double Prior<T>::gain(Index k) const {
  return terms_[k]->traits.identity + static_cast<double>(terms_[k]->traits.axes.size());
}

template <class T>
double Prior<T>::energy() const {
  double sum = 0;
  for (Index k = 0; k < count(); ++k) sum += energy(k);
  return sum;
}

template <class T>
double Prior<T>::value(In<T> x) const {
  double sum = 0;
  for (const auto& term : terms_) sum += term->factor * term->value(x);
  return sum;
}

template <class T>
double Prior<T>::ascend(In<T> x, const Steps& steps, double lam, double relaxation, Out<T> q, Out<T> back) const {
  double least = 0;
  for (Index k = 0; k < count(); ++k) {
    const double factor = terms_[k]->factor;
    const Ascent ascent{steps.rhos[k], std::min(lam * factor, kNoLimit), relaxation};
    const double largest = steps.scales.empty()
                               ? terms_[k]->ascend(x, ascent, part(k, q))
                               : terms_[k]->ascend_by_row(
                                     x, ascent, steps.scales.row_range(starts_[k], terms_[k]->traits.rows), part(k, q));
    if (factor > 0) least = std::max(least, largest / factor);
  }
  adjoint(q, back);
  return least;
}

template <class T>
Matrix<double> Prior<T>::scale_steps(In<T> x, Out<T> q, std::span<const double> rhos, double lam, double most) const {
  Matrix<double> scales(rows());
  scales.array() = 1;
  for (Index k = 0; k < count(); ++k) {
    if (!terms_[k]->traits.scales_steps || !(rhos[k] > 0)) continue;
    terms_[k]->scale_steps(x, part(k, q), {rhos[k], lam * terms_[k]->factor}, most / gain(k),
                           scales.row_range(starts_[k], terms_[k]->traits.rows));
  }
  return scales;
}

template <class T>
void Prior<T>::adjoint(Out<T> q, Out<T> back) const {
  for (Index k = 0; k < count(); ++k) terms_[k]->adjoint(part(k, q), back, k > 0);
}

template <class T>
void Prior<T>::gram(In<T> x, const Steps& steps, Out<T> out) const {
  ascend(x, steps, kNoLimit, 1, zeros<T>(rows()), out);
}

template <class T>
double Prior<T>::identity(std::span<const double> rhos) const {
  double sum = 0;
  for (Index k = 0; k < count(); ++k) sum += rhos[k] * terms_[k]->traits.identity;
  return sum;
}

// Of D^H D in K, along each of axes_.
template <class T>
List<double> Prior<T>::factors(std::span<const double> rhos) const {
  List<double> factors(axes_.size());
  for (Index k = 0; k < count(); ++k) {
    for (const Index axis : terms_[k]->traits.axes) factors[std::ranges::find(axes_, axis) - axes_.begin()] += rhos[k];
  }
  return factors;
}

template <class T>
void Prior<T>::solve(double shift, std::span<const double> rhos, Out<T> x) const {
  shift += identity(rhos);
  diagonal() ? scale(shift > 0 ? 1 / shift : 0, x, x) : laplacian_->solve(shift, factors(rhos), x.as_real());
}

template <class T>
Multigrid<Real<T>> Prior<T>::uneven_solver(double mu, In<Real<T>> profile, double shift,
                                           std::span<const double> rhos) const {
  Matrix<Real<T>> d(kParts<T> * profile.rows());
  const auto even = static_cast<Real<T>>(shift + identity(rhos));
  parallel_ranges(d.rows(), kGrain, 16, [&](Index first, Index count) {
    for (Index i = first; i < first + count; ++i) d[i] = static_cast<Real<T>>(mu) * profile[i / kParts<T>] + even;
  });
  auto grid = grid_;
  const List<double> each = factors(rhos);
  for (std::size_t k = 0; k < grid.size(); ++k) grid[k].factor = each[k];
  return {std::move(d), std::move(grid)};
}

template <class T>
void Prior<T>::add_spectrum(std::span<const double> rhos, Out<Real<T>> spectrum) const {
  spectrum.array() += static_cast<Real<T>>(identity(rhos));
  const List<double> each = factors(rhos);
  for (std::size_t k = 0; k < axes_.size(); ++k) {
    const Index length = shape_[axes_[k]];
    const Index stride = size_of(shape_, axes_[k] + 1);
    for (Index frequency = 0; frequency < length; ++frequency) {
      const double sine = std::sin(std::numbers::pi * static_cast<double>(frequency) / static_cast<double>(length));
      for (Index start = frequency * stride; start < spectrum.rows(); start += length * stride)
        spectrum.row_range(start, stride).array() += static_cast<Real<T>>(4 * each[k] * square(sine));
    }
  }
}

ARGAND_FOR_EACH_SCALAR(ARGAND_CLASS, Prior)

}  // namespace argand
