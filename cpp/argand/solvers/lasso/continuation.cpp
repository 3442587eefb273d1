#include "argand/solvers/lasso/continuation.hpp"

#include <algorithm>
#include <cmath>

namespace argand {
namespace {

constexpr double kCrowded = 0.65;    // nonzeros for each row of A
constexpr double kPressing = 0.35;   // entries above the level, for each row of A
constexpr double kLeastFall = 0.75;  // in one step
constexpr Index kSample = 2048;
constexpr int kRareShare = 16;  // with fewer than one entry in so many above the level, the sample grows

// Odd, so that it does not keep to a few columns of an image.
Index sample_step(Index size) { return (size / kSample) | 1; }

}  // namespace

template <class T>
Index support_size(In<T> x, Index step) {
  Index count = 0;
  for (Index j = step / 2; j < x.rows(); j += step) {
    double size = 0;  // with no branch, which would be mispredicted
    for (Index k = 0; k < x.cols(); ++k) size += std::abs(std::real(x(j, k))) + std::abs(std::imag(x(j, k)));
    count += size > 0;
  }
  return count * step;
}

template <class T>
bool crowded(const Lasso<T>& problem, In<T> x) {
  const Index support = support_size(x, sample_step(x.rows()));
  return static_cast<double>(support) > kCrowded * static_cast<double>(problem.a.rows());
}

template <class T>
double falling_lam(const Lasso<T>& problem, In<T> x, In<T> c, double previous) {
  if (previous <= problem.lam || problem.lam == 0 || crowded(problem, x)) return problem.lam;
  const Penalty<T>& penalty = problem.penalty;
  const Matrix<Real<T>> dual_norms(penalty.blocks());
  penalty.squared_dual_norms(c, dual_norms);
  List<double> sample;
  const double share = kPressing * static_cast<double>(problem.a.rows()) / static_cast<double>(penalty.size());
  // However small the share, the sample has a hundred or so above the level.
  const Index step =
      sample_step(static_cast<Index>(std::min(1.0, kRareShare * share) * static_cast<double>(dual_norms.size())));
  for (Index g = step / 2; g < dual_norms.size(); g += step) {
    if (penalty.weight(g) > 0 && dual_norms[g] >= 0) sample.push_back(dual_norms[g] / square(penalty.weight(g)));
  }
  const auto rank = static_cast<Index>(share * static_cast<double>(sample.size()));
  if (rank >= std::ssize(sample)) return problem.lam;
  std::ranges::nth_element(sample, sample.begin() + rank, std::greater{});
  return std::max(problem.lam, std::min(kLeastFall * previous, std::sqrt(sample[rank])));
}

#define ARGAND_INSTANTIATE(T)                    \
  template Index support_size(In<T>, Index);     \
  template bool crowded(const Lasso<T>&, In<T>); \
  template double falling_lam(const Lasso<T>&, In<T>, In<T>, double);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
