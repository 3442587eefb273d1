#include "argand/solvers/reconstruct/entry.hpp"

#include "argand/kernels/vectors.hpp"
#include "argand/solvers/reconstruct/methods.hpp"

namespace argand::reconstruct {
namespace {

// What all problems with one operator choose their steps from.
template <class T>
struct Steps {
  Matrix<Real<T>> rows;
  Majorant<T> majorant;
};

template <class T>
Steps<T> steps_for(const Prepared<T>& a) {
  Matrix<Real<T>> rows = row_steps(a.gram());
  Majorant<T> majorant = rows.empty() ? Majorant<T>(a.gram(), a.cols()) : Majorant<T>(a.op().gram(rows), a.cols());
  return {std::move(rows), std::move(majorant)};
}

// One problem, with A and b scaled by powers of two to a size near 1.
template <class T>
class Image {
 public:
  Image(const Prepared<T>& a, const Prior<T>& prior, const Batch<T>& batch, const Options& options, Index k)
      : batch_(batch),
        options_(options),
        start_(batch.start(k)),
        x_(batch.x.col(k)),
        u_(batch.dual.block(0, k, a.rows(), 1)),
        v_(batch.dual.block(a.rows(), k, prior.rows(), 1)),
        level_(options.level[options.level.size() > 1 ? k : 0]),
        problem_{a, prior, {batch.b.data + k * batch.b.col_step, a.rows()}, 1, 1, std::nullopt, options.nonnegative},
        b_unit_(unit_for(largest_part(problem_.b))),
        x_unit_(b_unit_ / a.unit()),
        v_unit_(options.constrained ? 1 : b_unit_ * a.unit()) {
    problem_.b_scale = 1 / b_unit_;
    if (options.constrained) problem_.sigma = level_ / b_unit_;
    if (!options.constrained) problem_.lam = level_ / v_unit_;
  }

  void run(Supervisor<T>& supervisor, Index k, const Settings& settings, const Steps<T>& steps) {
    Outcome& outcome = supervisor.outcomes[k];
    Matrix<T> shown;
    const auto show = [&]() -> In<T> {
      shown = Matrix<T>(x_.rows());
      scale(x_unit_, x_, shown);
      return shown;
    };
    const auto solve = [&](Monitor& monitor) { outcome.residual = this->solve(settings, steps, monitor) * b_unit_; };
    outcome.lam = level_;
    if (supervisor.run(k, {solve, [] {}, show, u_unit(), b_unit_}) == Supervisor<T>::Saved::kLast) return;
    start_.empty() ? set_zero(x_) : copy(start_, x_);
    scale(problem_.b_scale, problem_.b, u_);
    outcome.objective = !start_.empty() ? std::nan("") : problem_.sigma ? 0 : square(norm(u_) * b_unit_) / 2;
    outcome.gap = 1;
    set_zero(batch_.dual.col(k));
  }

 private:
  double u_unit() const { return v_unit_ / problem_.a.unit(); }

  double solve(const Settings& settings, const Steps<T>& steps, Monitor& monitor) const {
    start_.empty() ? set_zero(x_) : scale(1 / x_unit_, start_, x_);
    options_.warm ? scale(1 / v_unit_, v_, v_) : set_zero(v_);
    ReconstructionCertificate<T> certificate(problem_, u_, monitor.tol());
    Matrix<T> correlation(x_.rows());
    scale(problem_.b_scale, problem_.b, u_);
    problem_.a.op().adjoint(u_, correlation);
    find_method(kMethods<T>, settings)
        .run({problem_, settings, steps.rows, steps.majorant, correlation, x_, v_, certificate, monitor});

    const Deadline finished(kNever);
    const double share = certificate.complete() ? certificate.scale() : settings.number("certify", 1) == 0 ? 1 : 0;
    scale(x_unit_, x_, x_);
    share > 0 ? scale(share * u_unit(), u_, u_) : set_zero(u_);
    share > 0 ? scale(share * v_unit_, v_, v_) : set_zero(v_);
    if (!std::isfinite(largest_part(x_))) monitor.stop(Status::kDiverged);
    return certificate.residual_norm();
  }

  const Batch<T>& batch_;
  const Options& options_;
  In<T> start_;
  Out<T> x_;
  Out<T> u_;
  Out<T> v_;
  double level_;
  Reconstruction<T> problem_;
  double b_unit_;
  double x_unit_;
  double v_unit_;
};

}  // namespace

template <class T>
std::vector<Outcome> solve(const Prepared<T>& a, const Prior<T>& prior, const Batch<T>& batch, const Options& options,
                           const Settings& settings) {
  const Steps<T> unused{{}, Majorant<T>(Gram<T>{.apply = {}, .bound = 1}, 0)};
  const Steps<T>* steps = nullptr;
  try {
    a.correlate({}, {});
    const Deadline deadline(batch.limits.deadline());
    steps = &a.cached("steps", 0, [&] { return steps_for(a); });
  } catch (const OutOfTime&) {
    steps = &unused;  // every problem will find that time is up, too
  }
  Supervisor<T> supervisor(batch, a.concurrent() && prior.concurrent());
  supervisor.share_out(batch.problems(),
                       [&](Index k) { Image<T>(a, prior, batch, options, k).run(supervisor, k, settings, *steps); });
  return std::move(supervisor.outcomes);
}

#define ARGAND_INSTANTIATE(T)                                                                               \
  template std::vector<Outcome> solve(const Prepared<T>&, const Prior<T>&, const Batch<T>&, const Options&, \
                                      const Settings&);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand::reconstruct
