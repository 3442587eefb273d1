// The metric of the step in x. It is at least s A^H A + K, for the data's dual step s and the prior's K, and its
// inverse needs no iteration.
#pragma once

#include "argand/linear/banded.hpp"
#include "argand/linear/majorant.hpp"
#include "argand/problems/reconstruction.hpp"

namespace argand::reconstruct {

// Of A^H A. They depend on the operator alone.
template <class T>
struct Majorants {
  Majorant<T> diagonal;
  std::optional<CirculantMajorant<T>> circulant{};
};

// Each majorant gives such a metric. The diagonal one takes long steps in pixels that the coils hardly see. The
// circulant one takes short steps only at the frequencies where samples crowd, so it does for the iteration what
// density weights do, and leaves the objective as it is. Where both matter, the mean of their inverses serves too.
//
// Where the terms' traits only bound F^H F, a slow solve goes over to the true K, if that is banded.
template <class T>
class ImageMetric {
  using R = Real<T>;

 public:
  ImageMetric(const Reconstruction<T>& problem, const Majorants<T>& majorants, bool denoising);

  // The data term's curvature, as the metric leaves it to be dealt with.
  double curvature() const { return circulant_ != nullptr ? circulant_->bound : diagonal_.bound; }

  // Whether it holds term k's own F^H F, so that what F does not see is not held back.
  bool is_exact(Index k) const {
    return banded() || (prior_.term(k).traits.exact && !uneven_ && circulant_ == nullptr);
  }

  bool banded() const { return width_ > 0; }

  // Takes up the true K if its factors cost no more than so many iterations did. `set` must follow.
  void review(Index iterations);

  // For s = mu / curvature(), with `shift` added to K. What `steps` refers to must stay. If the band then proves too
  // wide, it is given up.
  void set(double mu, double shift, const Steps& steps);

  // Gives up its memory until the next solve.
  void release() { multigrid_.reset(); }

  void solve(Out<T> t);

  // The share of a gradient's energy that is not in pixels where its step is the gradient over rho.
  double seen_share(In<T> gradient) const;

 private:
  void factor_band();
  void solve_by_diagonal(Out<T> t);

  const Prior<T>& prior_;
  const Majorant<T>& diagonal_;
  const CirculantMajorant<T>* circulant_;
  bool unseen_;  // some pixels are
  bool uneven_;  // the diagonal's profile is used
  double mu_ = 0;
  double shift_ = 0;
  Steps steps_;
  Index width_ = 0;                 // of K's band, once it is used
  std::optional<Index> candidate_;  // what that width seems to be, or 0 if it is of no use
  std::unique_ptr<BandedSolver<T>> band_;
  std::optional<Multigrid<R>> multigrid_;
  Matrix<R> inverse_;  // the eigenvalues of the circulant metric's
};

}  // namespace argand::reconstruct
