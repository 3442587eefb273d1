#include "argand/kernels/lanczos.hpp"

#include <cmath>

#include "argand/kernels/vectors.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {
namespace {

constexpr double kMargin = 1.04;
constexpr double kSettled = 0.02;  // the eigenvalue's last rise, times the steps so far: about what is still to come
constexpr Index kFewestSteps = 8;
constexpr Index kMostSteps = 100;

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

}  // namespace

template <class T>
double eigenvalue_bound(LinearMap<T> map, Index size) {
  Matrix<T> now(size);
  auto before = zeros<T>(size);
  const Matrix<T> next(size);
  fill_random(now, 1);
  scale(1 / norm(now), now, now);
  List<double> diagonal;
  List<double> beside{0};
  double found = 0;
  for (Index step = 1; step <= kMostSteps; ++step) {
    checkpoint();
    map(now, next);
    diagonal.push_back(dot(now, next));
    combine(1, next, -diagonal.back(), now, -beside.back(), before, before);
    const double last = std::exchange(found, largest_eigenvalue(diagonal, beside, found));
    beside.push_back(norm(before));
    const bool exhausted = !(beside.back() > std::sqrt(kEpsilon<T>) * found);
    if (exhausted || (step >= kFewestSteps && static_cast<double>(step) * (found - last) <= kSettled * found)) break;
    scale(1 / beside.back(), before, before);
    now.swap(before);
  }
  return kMargin * found;
}

#define ARGAND_INSTANTIATE(T) template double eigenvalue_bound<T>(LinearMap<T>, Index);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
