#include "argand/solvers/reconstruct/metric.hpp"

#include "argand/kernels/vectors.hpp"

namespace argand::reconstruct {
namespace {

constexpr double kUnseen = 0.1;  // of the profile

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
void ImageMetric<T>::set(double mu, double shift, std::span<const double> rhos) {
  mu_ = mu * diagonal_.bound / curvature();
  shift_ = shift + (uneven_ ? kLeastProfile * mu : 0);  // keeps steps finite where A sees nothing
  rhos_ = rhos;
  release();
  if (circulant_ == nullptr) return;
  inverse_ = Matrix<R>(circulant_->spectrum.rows());
  inverse_.array() = static_cast<R>(mu) * circulant_->spectrum.array() + static_cast<R>(shift);
  prior_.add_spectrum(rhos, inverse_);
  inverse_.array() = inverse_.array().inverse();
}

template <class T>
void ImageMetric<T>::solve(Out<T> t) {
  if (circulant_ == nullptr) return solve_by_diagonal(t);
  if (!unseen_) return circulant_->circulant.apply(inverse_, t, t);
  const Matrix<T> other(t.rows());
  circulant_->circulant.apply(inverse_, t, other);
  solve_by_diagonal(t);
  combine(0.5, t, 0.5, other, t);
}

template <class T>
void ImageMetric<T>::solve_by_diagonal(Out<T> t) {
  if (!uneven_) return prior_.solve(mu_ + shift_, rhos_, t);
  if (!multigrid_) multigrid_ = prior_.uneven_solver(mu_, diagonal_.profile, shift_, rhos_);
  multigrid_->solve(t.as_real());
}

template <class T>
double ImageMetric<T>::seen_share(In<T> gradient) const {
  if (!uneven_ || !prior_.diagonal()) return 1;
  const double unseen = parallel_sum(gradient.rows(), kGrain, [&](Index first, Index count) {
    double sum = 0;
    for (Index i = first; i < first + count; ++i) sum += diagonal_.profile[i] < kUnseen ? abs2(gradient[i]) : 0;
    return sum;
  });
  return unseen > 0 ? 1 - unseen / squared_norm(gradient) : 1;
}

ARGAND_FOR_EACH_SCALAR(ARGAND_CLASS, ImageMetric)

}  // namespace argand::reconstruct
