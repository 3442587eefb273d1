// L1-L1 by ADMM, on the constraints A x + y = b and L^1/2 x + w = 0 for a positive diagonal L, the normalisation.
// y and w are shrunk, each entry by its own threshold, so the mask never enters the x-step. Nor does rho: that step
// solves with A^H A + L throughout.
#include <algorithm>

#include "argand/engines/splitting.hpp"
#include "argand/kernels/shrinkage.hpp"
#include "argand/linear/circulant.hpp"
#include "argand/linear/shifted_solver.hpp"
#include "argand/solvers/robust/methods.hpp"

namespace argand::robust {
namespace {

constexpr Index kPatience = 3000;
constexpr Accuracy kInnerAccuracy{.reduction = 0.01, .max_iter = 100};  // inner iterations against outer ones
constexpr int kProbeError = 10;  // in eps: the squared relative error up to which an inverse holds

// For a convolutional dictionary: A D^-1 A^H + I is diagonal in the frequency domain.
template <class T>
class FrequencySolver final : public ShiftedSolver<T> {
 public:
  FrequencySolver(const Operator<T>& a, In<Real<T>> profile)
      : ShiftedSolver<T>(a, profile), grid_(a.structure().row_grid) {}

  void set_shift(double shift) override {
    ShiftedSolver<T>::set_shift(shift);
    inverse_ = grid_.spectrum_of([&](In<T> in, Out<T> out) { gram(in, out); });
    inverse_.array() = 1 / (1 + inverse_.array());
  }

  void solve_rows(In<T> w, Out<T> y, Accuracy /*accuracy*/) override { grid_.apply(inverse_, w, y); }
  bool by_rows() const override { return true; }

  // A diagonal that varies within one filter's map spoils the convolution.
  bool holds() const {
    const Matrix<T> probes(inverse_.rows(), 3);
    fill_random(probes.col(0), 1);
    grid_.apply(inverse_, probes.col(0), probes.col(1));
    gram(probes.col(1), probes.col(2));
    combine(1, probes.col(1), 1, probes.col(2), probes.col(2));
    return squared_distance(probes.col(0), probes.col(2)) < kProbeError * kEpsilon<T> * squared_norm(probes.col(0));
  }

 private:
  void gram(In<T> in, Out<T> out) const {
    const Matrix<T> back(this->op().cols());
    this->op().adjoint(in, back);
    this->over_diagonal(back, back);
    this->op().apply(back, out);
  }

  Circulant<T> grid_;
  Matrix<Real<T>> inverse_;
};

template <class T>
class XStep final : public splitting::Block<T> {
  using R = Real<T>;

 public:
  XStep(const Prepared<T>& a, In<double> normalization, In<T> start)
      : splitting::Block<T>(a.cols(), a.rows() + a.cols()),
        diagonal_(a.cols()),
        root_(a.cols()),
        inverse_root_(a.cols()),
        r_(zeros<T>(a.rows())) {
    const double typical = a.magnitude() > 0 ? square(a.magnitude()) : 1;
    const double least = square(square(kEpsilon<T>)) * typical;  // keeps the inverse finite
    for (Index j = 0; j < a.cols(); ++j) {
      const double own = normalization.empty() ? a.squared_length(j) : normalization[j] / square(a.unit());
      diagonal_[j] = static_cast<R>(own > 0 ? std::max(own, least) : typical);
    }
    // Rounding alone sets the norms of a Fourier matrix's columns apart.
    const bool uniform = diagonal_.array().maxCoeff() <= (1 + kAlikeWithin * kEpsilon<T>)*diagonal_.array().minCoeff();
    if (uniform) diagonal_.array() = R{diagonal_[0]};
    root_.array() = diagonal_.array().sqrt();
    inverse_root_.array() = root_.array().inverse();
    choose_solver(a, uniform ? In<R>() : diagonal_, uniform ? diagonal_[0] : 1);
    copy(start, this->x);
    a.op().apply(start, this->image.row_range(0, a.rows()));
    scale_rows(start, root_.data(), false, this->image.row_range(a.rows(), a.cols()));
  }

  void step(In<T> target, double /*rho*/) override {
    const Index m = r_.rows();
    const Out<T> z = this->image.row_range(m, root_.rows());
    scale_rows(target.row_range(m, z.rows()), inverse_root_.data(), false, z);
    solver_->fit(target.row_range(0, m), z, this->x, r_, kInnerAccuracy);
    combine(1, target.row_range(0, m), -1, r_, this->image.row_range(0, m));
    scale_rows(this->x, root_.data(), false, z);
  }

  In<R> inverse_root() const { return inverse_root_; }

 private:
  void choose_solver(const Prepared<T>& a, In<R> profile, double shift) {
    if (!a.op().structure().row_grid.empty()) {
      auto by_frequency = std::make_unique<FrequencySolver<T>>(a.op(), profile);
      by_frequency->set_shift(shift);
      if (by_frequency->holds()) {
        solver_ = std::move(by_frequency);
        return;
      }
    }
    solver_ = make_shifted_solver(a, profile);
    solver_->set_shift(shift);
  }

  Matrix<R> diagonal_;
  Matrix<R> root_;
  Matrix<R> inverse_root_;
  Matrix<T> r_;
  std::unique_ptr<ShiftedSolver<T>> solver_;
};

// y and w together. They are their own image.
template <class T>
class ShrinkStep final : public splitting::Block<T> {
 public:
  explicit ShrinkStep(In<Real<T>> thresholds)
      : splitting::Block<T>(0, thresholds.rows()), penalty_(thresholds.rows(), thresholds) {}

  void step(In<T> target, double rho) override { penalty_.shrink(target, 1 / rho, this->image); }

 private:
  Penalty<T> penalty_;
};

}  // namespace

template <class T>
void admm(const RobustRun<T>& run) {
  const Robust<T>& problem = run.problem;
  const Index m = problem.a.rows();
  const Index n = problem.a.cols();
  const Matrix<T> u(m);
  const Matrix<T> c(n);
  run.certificate.update(run.x, u, c);
  run.monitor.begin("admm", kPatience);
  if (!run.monitor.keep_going(run.certificate.score())) return;

  XStep<T> fit(problem.a, problem.normalization, run.x);
  const Matrix<Real<T>> thresholds(m + n);
  copy(problem.mask, thresholds.row_range(0, m));
  for (Index j = 0; j < n; ++j) thresholds[m + j] = static_cast<Real<T>>(problem.limit(j) * fit.inverse_root()[j]);
  ShrinkStep<T> shrink(thresholds);
  const auto b = zeros<T>(m + n);
  copy(problem.b, b.row_range(0, m));
  splitting::Loop<T> loop(fit, shrink, b, run.settings.number("rho", norm(problem.mask) / norm(b)), run.settings);

  do {
    loop.iterate();
    if (!loop.due() && !run.monitor.needs_score()) continue;
    scale_rows(shrink.image.row_range(m, n), fit.inverse_root().data(), false, run.x);
    scale(-1, run.x, run.x);
    run.certificate.set_primal(run.x, problem.value(run.x, u));
    scale(-loop.rho(), loop.u().row_range(0, m), u);
    for (Index i = 0; i < m; ++i) u[i] = problem.mask[i] > 0 ? u[i] : T{0};  // an underflow may have left a trace
    problem.a.op().adjoint(u, c);
    run.certificate.offer_dual(u, c);
  } while (run.monitor.keep_going(run.certificate.score()));
}

ARGAND_FOR_EACH_SCALAR(ARGAND_METHOD, admm, RobustRun)

}  // namespace argand::robust
