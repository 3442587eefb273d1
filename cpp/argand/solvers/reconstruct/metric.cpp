#include "argand/solvers/reconstruct/metric.hpp"

#include "argand/kernels/vectors.hpp"
#include "argand/operators/grid.hpp"

namespace argand::reconstruct {
namespace {

constexpr double kUnseen = 0.1;                  // of the profile
constexpr Index kSlow = 40;                      // iterations before a band is looked for in a fused term
constexpr Index kHeadStart = 5;                  // iterations that every solve takes
constexpr Index kSquaredWidthPerIteration = 40;  // at which the factors cost about what the iterations did
constexpr Index kMostBandEntries = Index{1} << 25;

}  // namespace

// The profile costs nothing if K is diagonal. Otherwise its solve is inexact, which pays where some pixels are unseen.
template <class T>
ImageMetric<T>::ImageMetric(const Reconstruction<T>& problem, const Majorants<T>& majorants, bool denoising)
    : prior_(problem.prior),
      diagonal_(majorants.diagonal),
      circulant_(majorants.circulant && problem.a.gram().grid == prior_.shape() ? &*majorants.circulant : nullptr),
      unseen_(!diagonal_.profile.empty() && diagonal_.profile.array().minCoeff() < kUnseen),
      uneven_(!diagonal_.profile.empty() && !denoising && (prior_.diagonal() || unseen_)) {}

template <class T>
void ImageMetric<T>::review(Index iterations) {
  if (banded() || circulant_ != nullptr) return;
  const Index size = size_of(prior_.shape());
  for (Index k = 0; k < prior_.count() && !candidate_; ++k) {
    const auto& traits = prior_.term(k).traits;
    if (!traits.scales_steps && (traits.exact || iterations < kSlow)) continue;
    const List<double> ones(prior_.count(), 1);
    candidate_ = half_bandwidth<T>([&](In<T> x, Out<T> out) { prior_.gram(x, {ones}, out); }, size);
  }
  const Index width = candidate_.value_or(0);
  if (width * width <= kSquaredWidthPerIteration * (iterations + kHeadStart) && width * size <= kMostBandEntries)
    width_ = width;
}

// Where the band proves to be wider than it seemed, the next review tries twice the width.
template <class T>
void ImageMetric<T>::factor_band() {
  const Matrix<double> diagonal(size_of(prior_.shape()));
  for (Index i = 0; i < diagonal.rows(); ++i)
    diagonal[i] =
        mu_ * (diagonal_.profile.empty() ? 1 : std::max<double>(diagonal_.profile[i], kLeastProfile)) + shift_;
  band_ = BandedSolver<T>::factor([&](In<T> x, Out<T> out) { prior_.gram(x, steps_, out); }, width_, diagonal);
  if (band_) return;
  candidate_ = width_ < diagonal.rows() ? 2 * width_ : 0;
  width_ = 0;
}

template <class T>
void ImageMetric<T>::set(double mu, double shift, const Steps& steps) {
  mu_ = mu * diagonal_.bound / curvature();
  shift_ = shift + (uneven_ ? kLeastProfile * mu : 0);  // keeps steps finite where A sees nothing
  steps_ = steps;
  release();
  if (banded()) factor_band();
  if (circulant_ == nullptr) return;
  inverse_ = Matrix<R>(circulant_->spectrum.rows());
  inverse_.array() = static_cast<R>(mu) * circulant_->spectrum.array() + static_cast<R>(shift);
  prior_.add_spectrum(steps.rhos, inverse_);
  inverse_.array() = inverse_.array().inverse();
}

template <class T>
void ImageMetric<T>::solve(Out<T> t) {
  if (banded()) return band_->solve(t);
  if (circulant_ == nullptr) return solve_by_diagonal(t);
  if (!unseen_) return circulant_->circulant.apply(inverse_, t, t);
  const Matrix<T> other(t.rows());
  circulant_->circulant.apply(inverse_, t, other);
  solve_by_diagonal(t);
  combine(0.5, t, 0.5, other, t);
}

template <class T>
void ImageMetric<T>::solve_by_diagonal(Out<T> t) {
  if (!uneven_) return prior_.solve(mu_ + shift_, steps_.rhos, t);
  if (!multigrid_) multigrid_ = prior_.uneven_solver(mu_, diagonal_.profile, shift_, steps_.rhos);
  multigrid_->solve(t.as_real());
}

template <class T>
double ImageMetric<T>::seen_share(In<T> gradient) const {
  if (!uneven_ || !prior_.diagonal() || banded()) return 1;
  const double unseen = parallel_sum(gradient.rows(), kGrain, [&](Index first, Index count) {
    double sum = 0;
    for (Index i = first; i < first + count; ++i) sum += diagonal_.profile[i] < kUnseen ? abs2(gradient[i]) : 0;
    return sum;
  });
  return unseen > 0 ? 1 - unseen / squared_norm(gradient) : 1;
}

ARGAND_FOR_EACH_SCALAR(ARGAND_CLASS, ImageMetric)

}  // namespace argand::reconstruct
