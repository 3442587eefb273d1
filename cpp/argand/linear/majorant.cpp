#include "argand/linear/majorant.hpp"

#include <cmath>

#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {
namespace {

constexpr double kLeastProfile = 1e-4;  // keeps steps finite where A sees nothing
constexpr double kMargin = 1.04;
constexpr double kSettled = 0.02;  // the eigenvalue's last rise, times the steps so far: about what is still to come
constexpr Index kFewestSteps = 8;
constexpr Index kMostSteps = 100;
#define kUneven (getenv("UNEVEN") ? atof(getenv("UNEVEN")) : 8)

// Of a symmetric tridiagonal matrix, by bisection on the signs of its pivots.
double largest_eigenvalue(const List<double>& diagonal, const List<double>& beside, double low) {
  constexpr int kHalvings = 30;
  double high = std::ranges::max(diagonal) + 2 * std::ranges::max(beside);
  for (int halving = 0; halving < kHalvings; ++halving) {
    const double middle = (low + high) / 2;
    double pivot = 1;
    for (std::size_t k = 0; k < diagonal.size() && pivot > 0; ++k)
      pivot = middle - diagonal[k] - square(beside[k]) / pivot;
    (pivot > 0 ? high : low) = middle;
  }
  return high;
}

// The largest eigenvalue of diag(scales) gram diag(scales).
template <class T>
double lanczos(const Gram<T>& gram, In<Real<T>> scales, Index size) {
  Matrix<T> now(size);
  auto before = zeros<T>(size);
  const Matrix<T> scaled(scales.size());
  const Matrix<T> next(size);
  fill_random(now, 1);
  scale(1 / norm(now), now, now);
  List<double> diagonal;
  List<double> beside{0};
  double found = 0;
  for (Index step = 1; step <= kMostSteps; ++step) {
    checkpoint();
    if (!scales.empty()) scale_rows(now, scales.data(), false, scaled);
    gram.apply(scales.empty() ? now : scaled, next);
    if (!scales.empty()) scale_rows(next, scales.data(), false, next);
    diagonal.push_back(dot(now, next));
    combine(1, next, -diagonal.back(), now, -beside.back(), before, before);
    const double last = std::exchange(found, largest_eigenvalue(diagonal, beside, found));
    beside.push_back(norm(before));
    const bool exhausted = !(beside.back() > std::sqrt(kEpsilon<T>) * found);
    if (exhausted || (step >= kFewestSteps && static_cast<double>(step) * (found - last) <= kSettled * found)) break;
    scale(1 / beside.back(), before, before);
    now.swap(before);
  }
  return found;
}

}  // namespace

template <class T>
Majorant<T>::Majorant(const Gram<T>& gram, Index size) : bound(gram.bound) {
  using R = Real<T>;
  if (const double most = gram.profile.empty() ? 0 : largest_part(gram.profile); most > 0) {
    profile = Matrix<R>(size);
    profile.array() = (gram.profile.array() * static_cast<R>(1 / most)).max(static_cast<R>(kLeastProfile));
    bound *= most;
  }
  if (bound > 0) return;
  const Matrix<R> scales(profile.size());
  scales.array() = profile.array().rsqrt();
  bound = kMargin * lanczos<T>(gram, scales, size);
  if (!(bound > 0)) bound = 1;
}

template <class T>
Matrix<Real<T>> row_steps(const Gram<T>& gram) {
  const auto density = gram.density.array();
  const auto rows = static_cast<double>((density > 0).count());
  if (rows == 0) return {};
  const double typical = std::exp((density > 0).select(density.log(), 0).template cast<double>().sum() / rows);
  if (density.maxCoeff() < kUneven * typical) return {};
  Matrix<Real<T>> steps(density.size());
  steps.array() = (density > 0).select(static_cast<Real<T>>(typical) / density, 0);
  return steps;
}

#define ARGAND_INSTANTIATE(T)  \
  template struct Majorant<T>; \
  template Matrix<Real<T>> row_steps(const Gram<T>&);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
