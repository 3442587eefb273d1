#include "argand/solvers/reconstruct/data_dual.hpp"

#include "argand/kernels/vectors.hpp"

namespace argand::reconstruct {
namespace {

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

  void follow(In<T> shift) override {
    if (!own_.empty()) combine(1, own_, 1, shift, own_);
  }

  In<T> image() const override { return own_; }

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

// Under a sigma the proximal step shrinks p as a whole, so it is kept as it is.
template <class T>
class BySample final : public DataDual<T> {
 public:
  explicit BySample(const Reconstruction<T>& problem)
      : problem_(problem), radius_(problem.sigma.value_or(0)), u_(zeros<T>(problem.b.rows())) {}

  void ascend(In<T> extrapolated, double step, double relaxation) override {
    const Matrix<T> r(u_.rows());
    problem_.residual(extrapolated, r);
    combine(1, u_, step, r, r);
    const double length = std::max(norm(r), std::numeric_limits<double>::min());
    const double kept = std::max(0.0, 1 - step * radius_ / length);
    combine(1 - relaxation, u_, relaxation * kept, r, u_);
  }

  void follow(In<T> shift) override {
    const Matrix<T> image(u_.rows());
    problem_.a.op().apply(shift, image);
    combine(1, u_, -curvature(), image, u_);
  }

  void spend(double allowance) override {
    const double price = norm(u_);
    if (price > 0) radius_ = std::max(0.0, problem_.sigma.value_or(0) - allowance / price);
  }

  double curvature() const override { return problem_.sigma > 0 ? norm(u_) / *problem_.sigma : kInfinity; }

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
  const Reconstruction<T>& problem_;
  double radius_;
  Matrix<T> u_;  // -p
};

}  // namespace

template <class T>
std::unique_ptr<DataDual<T>> make_data_dual(const Reconstruction<T>& problem, In<T> x, Matrix<T> correlation) {
  if (problem.sigma) return std::make_unique<BySample<T>>(problem);
  return std::make_unique<ByImage<T>>(problem, x, std::move(correlation));
}

#define ARGAND_INSTANTIATE(T) \
  template std::unique_ptr<DataDual<T>> make_data_dual(const Reconstruction<T>&, In<T>, Matrix<T>);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand::reconstruct
