// L1-L1 by ADMM, on the constraints A x + y = b and L^1/2 x + w = 0 for a positive diagonal L, the normalisation.
// y and w are shrunk, each entry or block by its own threshold, so the mask never enters the x-step. Nor does rho: that
// step solves with A^H A + L throughout. L is constant on each block, whose shrinkage so keeps its closed form.
#include <algorithm>

#include "argand/engines/splitting.hpp"
#include "argand/kernels/shrinkage.hpp"
#include "argand/linear/shifted_solver.hpp"
#include "argand/solvers/robust/methods.hpp"

namespace argand::robust {
namespace {

constexpr Index kPatience = 3000;
constexpr Accuracy kInnerAccuracy{.reduction = 0.01, .max_iter = 100};  // inner iterations against outer ones

// The loop sees one long vector: the m rows of each channel, and then the n rows of each channel.
template <class T>
class Layout {
 public:
  explicit Layout(const Robust<T>& problem)
      : m_(problem.a.rows()), n_(problem.a.cols()), channels_(problem.channels()) {}

  Index size() const { return (m_ + n_) * channels_; }

  template <class View>
  View top(View all) const {
    return {all.data(), m_, channels_};
  }

  template <class View>
  View bottom(View all) const {
    return {all.data() + m_ * channels_, n_, channels_};
  }

 private:
  Index m_;
  Index n_;
  Index channels_;
};

// Replaces the entries of each block by their mean.
template <class T>
void level_blocks(const Penalty<T>& penalty, Out<Real<T>> diagonal) {
  for (Index g = 0; g < penalty.blocks() && penalty.grouped(); ++g) {
    const Index size = penalty.block_size(g);
    double mean = 0;
    for (Index k = 0; k < size; ++k) mean += diagonal[penalty.member(g, k)] / static_cast<double>(size);
    for (Index k = 0; k < size; ++k) diagonal[penalty.member(g, k)] = static_cast<Real<T>>(mean);
  }
}

template <class T>
class XStep final : public splitting::Block<T> {
  using R = Real<T>;

 public:
  XStep(const Robust<T>& problem, In<T> start)
      : splitting::Block<T>(0, Layout<T>(problem).size()),
        layout_(problem),
        diagonal_(start.rows()),
        root_(start.rows()),
        inverse_root_(start.rows()),
        r_(zeros<T>(problem.b.rows(), problem.channels())) {
    const Prepared<T>& a = problem.a;
    const In<double> normalization = problem.normalization;
    const double typical = a.magnitude() > 0 ? square(a.magnitude()) : 1;
    const double least = square(square(kEpsilon<T>)) * typical;  // keeps the inverse finite
    for (Index j = 0; j < a.cols(); ++j) {
      const double own = normalization.empty() ? a.squared_length(j) : normalization[j] / square(a.unit());
      diagonal_[j] = static_cast<R>(own > 0 ? std::max(own, least) : typical);
    }
    level_blocks(problem.penalty, diagonal_);
    // Rounding alone sets the norms of a Fourier matrix's columns apart.
    const bool uniform = diagonal_.array().maxCoeff() <= (1 + kAlikeWithin * kEpsilon<T>)*diagonal_.array().minCoeff();
    if (uniform) diagonal_.array() = R{diagonal_[0]};
    root_.array() = diagonal_.array().sqrt();
    inverse_root_.array() = root_.array().inverse();
    solver_ = make_fixed_shift_solver<T>(a, uniform ? In<R>() : diagonal_, uniform ? diagonal_[0] : 1);
    this->x = copy_of(start);
    const Out<T> all = this->image;
    a.op().apply(start, layout_.top(all));
    scale_rows(start, root_.data(), false, layout_.bottom(all));
  }

  void step(In<T> target, double /*rho*/) override {
    const Out<T> all = this->image;
    const Out<T> z = layout_.bottom(all);
    scale_rows(layout_.bottom(target), inverse_root_.data(), false, z);
    solver_->fit(layout_.top(target), z, this->x, r_, kInnerAccuracy);
    combine(1, layout_.top(target), -1, r_, layout_.top(all));
    scale_rows(this->x, root_.data(), false, z);
  }

  In<R> inverse_root() const { return inverse_root_; }

 private:
  Layout<T> layout_;
  Matrix<R> diagonal_;
  Matrix<R> root_;
  Matrix<R> inverse_root_;
  Matrix<T> r_;
  std::unique_ptr<ShiftedSolver<T>> solver_;
};

// Of the blocks of w.
template <class T>
Matrix<Real<T>> thresholds_of(const Robust<T>& problem, In<Real<T>> inverse_root) {
  Matrix<Real<T>> thresholds(problem.penalty.blocks());
  for (Index g = 0; g < thresholds.rows(); ++g) {
    thresholds[g] = static_cast<Real<T>>(problem.limit(g) * inverse_root[problem.penalty.member(g, 0)]);
  }
  return thresholds;
}

// y and w together. They are their own image.
template <class T>
class ShrinkStep final : public splitting::Block<T> {
 public:
  ShrinkStep(const Robust<T>& problem, In<Real<T>> inverse_root)
      : splitting::Block<T>(0, Layout<T>(problem).size()),
        layout_(problem),
        misfit_(problem.misfit),
        thresholds_(thresholds_of(problem, inverse_root)),
        labels_(labels_of(problem.penalty)),
        penalty_(problem.penalty.size(), thresholds_, labels_, problem.penalty.nonnegative()) {}

  void step(In<T> target, double rho) override {
    const Out<T> all = this->image;
    const Out<T> w = layout_.bottom(all);
    misfit_.shrink(layout_.top(target), 1 / rho, layout_.top(all));
    if (penalty_.nonnegative()) {  // w has the opposite sign to x
      scale(-1, layout_.bottom(target), w);
      penalty_.shrink(w, 1 / rho, w);
      scale(-1, w, w);
    } else {
      penalty_.shrink(layout_.bottom(target), 1 / rho, w);
    }
  }

 private:
  static List<Index> labels_of(const Penalty<T>& penalty) {
    List<Index> labels(penalty.grouped() ? penalty.size() : 0);
    for (Index j = 0; j < std::ssize(labels); ++j) labels[j] = penalty.block_of(j);
    return labels;
  }

  Layout<T> layout_;
  const Misfit<T>& misfit_;
  Matrix<Real<T>> thresholds_;
  List<Index> labels_;
  Penalty<T> penalty_;
};

// The same for an entrywise problem, in one pass over both.
template <class T>
class EntrywiseShrinkStep final : public splitting::Block<T> {
 public:
  EntrywiseShrinkStep(const Robust<T>& problem, In<Real<T>> inverse_root)
      : splitting::Block<T>(0, Layout<T>(problem).size()),
        thresholds_(stacked(problem.misfit.mask(), thresholds_of(problem, inverse_root))),
        penalty_(thresholds_.rows(), thresholds_) {}

  void step(In<T> target, double rho) override { penalty_.shrink(target, 1 / rho, this->image); }

 private:
  static Matrix<Real<T>> stacked(In<Real<T>> top, In<Real<T>> bottom) {
    Matrix<Real<T>> both(top.rows() + bottom.rows());
    copy(top, both.row_range(0, top.rows()));
    copy(bottom, both.row_range(top.rows(), bottom.rows()));
    return both;
  }

  Matrix<Real<T>> thresholds_;
  Penalty<T> penalty_;
};

template <class T>
std::unique_ptr<splitting::Block<T>> make_shrink_step(const Robust<T>& problem, In<Real<T>> inverse_root) {
  if (problem.entrywise()) return std::make_unique<EntrywiseShrinkStep<T>>(problem, inverse_root);
  return std::make_unique<ShrinkStep<T>>(problem, inverse_root);
}

}  // namespace

template <class T>
void admm(const RobustRun<T>& run) {
  const Robust<T>& problem = run.problem;
  const Layout<T> layout(problem);
  const In<Real<T>> mask = problem.misfit.mask();
  const Matrix<T> u(problem.a.rows(), problem.channels());
  const Matrix<T> c(problem.a.cols(), problem.channels());
  run.certificate.update(run.x, u, c);
  run.monitor.begin("admm", kPatience);
  if (!run.monitor.keep_going(run.certificate.score())) return;

  XStep<T> fit(problem, run.x);
  const auto shrink = make_shrink_step(problem, fit.inverse_root());
  const auto b = zeros<T>(layout.size());
  copy(problem.b, layout.top(Out<T>(b)));
  splitting::Loop<T> loop(fit, *shrink, b, run.settings.number("rho", norm(mask) / norm(b)), run.settings);

  do {
    loop.iterate();
    if (!loop.due() && !run.monitor.needs_score()) continue;
    scale_rows(layout.bottom(In<T>(shrink->image)), fit.inverse_root().data(), false, run.x);
    scale(-1, run.x, run.x);
    run.certificate.set_primal(run.x, problem.value(run.x, u));
    scale(-loop.rho(), layout.top(loop.u()), u);
    for (Index i = 0; i < u.size(); ++i) u[i] = mask[i] > 0 ? u[i] : T{0};  // an underflow may have left a trace
    problem.a.op().adjoint(u, c);
    run.certificate.offer_dual(u, c, run.x);
  } while (run.monitor.keep_going(run.certificate.score()));
}

ARGAND_FOR_EACH_SCALAR(ARGAND_METHOD, admm, RobustRun)

}  // namespace argand::robust
