#include "argand/solvers/reconstruct/data_dual.hpp"

#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"

namespace argand::reconstruct {
namespace {

constexpr int kMostNewtonSteps = 20;

// p stays A z - d for an image z. So A^H A is all that an iteration needs.
template <class T>
class ByImage final : public DataDual<T> {
 public:
  ByImage(const Reconstruction<T>& problem, In<T> x, Matrix<T> correlation)
      : problem_(problem),
        own_(is_denoising(problem) ? Matrix<T>() : copy_of(x)),
        z_(own_.empty() ? x : own_),
        correlation_(std::move(correlation)) {}

  void ascend(In<T> extrapolated, double step, double relaxation) override {
    const double share = relaxation * step / (1 + step);
    if (!own_.empty()) combine(1 - share, own_, share, extrapolated, own_);
  }

  void correlate(Out<T> h) const override {
    if (own_.empty()) return combine(problem_.a.op().structure().isometry, z_, -1, correlation_, h);
    problem_.a.gram().apply(z_, h);
    combine(1, h, -1, correlation_, h);
  }

  void write_u(Out<T> shift, Out<T> u) const override {
    if (!shift.empty()) combine(1, z_, 1, shift, shift);
    problem_.residual(shift.empty() ? z_ : shift, u);
  }

 private:
  const Reconstruction<T>& problem_;
  Matrix<T> own_;
  In<T> z_;
  Matrix<T> correlation_;
};

// Under a sigma, or with a step for each sample, p leaves that form and is kept as it is.
template <class T>
class BySample final : public DataDual<T> {
  using R = Real<T>;

 public:
  BySample(const Reconstruction<T>& problem, In<T> x, In<R> steps)
      : problem_(problem), steps_(steps), u_(zeros<T>(problem.b.rows())) {
    if (!problem.sigma) problem.residual(x, u_);
  }

  // The proximal point is r / (1 + give step), where give is 1 for a square and sigma / |u| for a constraint.
  void ascend(In<T> extrapolated, double step, double relaxation) override {
    const Matrix<T> r(u_.rows());
    problem_.residual(extrapolated, r);
    if (!steps_.empty()) scale_rows(r, steps_.data(), false, r);
    combine(1, u_, step, r, r);
    const double stride = problem_.sigma ? stride_within(r, step * *problem_.sigma) : step;
    if (steps_.empty() || stride == kInfinity) return combine(1 - relaxation, u_, relaxation / (1 + stride), r, u_);
    parallel_ranges(r.rows(), kGrain, 16, [&](Index first, Index count) {
      const Matrix<R> kept(count);
      kept.array() = (1 + static_cast<R>(stride) * steps_.row_range(first, count).array()).inverse();
      scale_rows(r.row_range(first, count), kept.data(), false, r.row_range(first, count));
    });
    combine(1 - relaxation, u_, relaxation, r, u_);
  }

  double curvature() const override {
    return !problem_.sigma ? 1 : *problem_.sigma > 0 ? norm(u_) / *problem_.sigma : kInfinity;
  }

  void correlate(Out<T> h) const override {
    problem_.a.op().adjoint(u_, h);
    scale(-1, h, h);
  }

  void write_u(Out<T> shift, Out<T> u) const override {
    if (shift.empty()) return copy(u_, u);
    problem_.a.op().apply(shift, u);
    combine(1, u_, -1, u, u);
  }

 private:
  // The t at which u = r / (1 + t steps) has the norm radius / t. In 1 / t, the reciprocal of |t u| is concave and
  // nearly linear, so Newton's method from 0 rises straight to the root. With equal steps it takes one.
  double stride_within(In<T> r, double radius) const {
    if (radius == 0) return 0;
    if (steps_.empty()) return radius / std::max(norm(r) - radius, 0.0);
    double inverse = 0;
    for (int k = 0; k < kMostNewtonSteps; ++k) {
      const std::complex<double> sums = parallel_sum(r.rows(), kGrain, [&](Index first, Index count) {
        std::complex<double> sum;  // |t u|^2, and half the rate of its fall
        for (Index i = first; i < first + count; ++i) {
          const double share = steps_[i] > 0 ? 1 / (inverse + steps_[i]) : 0;
          sum += abs2(r[i]) * square(share) * std::complex(1.0, share);
        }
        return sum;
      });
      const double excess = std::sqrt(sums.real()) / radius - 1;
      if (!(excess > kEpsilon<T>)) break;
      inverse += excess * sums.real() / sums.imag();
    }
    return 1 / inverse;
  }

  const Reconstruction<T>& problem_;
  In<R> steps_;
  Matrix<T> u_;  // -p
};

}  // namespace

template <class T>
std::unique_ptr<DataDual<T>> make_data_dual(const Reconstruction<T>& problem, In<T> x, Matrix<T> correlation,
                                            In<Real<T>> steps) {
  if (problem.sigma || !steps.empty()) return std::make_unique<BySample<T>>(problem, x, steps);
  return std::make_unique<ByImage<T>>(problem, x, std::move(correlation));
}

#define ARGAND_INSTANTIATE(T) \
  template std::unique_ptr<DataDual<T>> make_data_dual(const Reconstruction<T>&, In<T>, Matrix<T>, In<Real<T>>);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand::reconstruct
