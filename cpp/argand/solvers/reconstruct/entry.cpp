#include "argand/solvers/reconstruct/entry.hpp"

#include "argand/kernels/vectors.hpp"
#include "argand/solvers/reconstruct/methods.hpp"

namespace argand::reconstruct {
namespace {

constexpr Index kLargeDual = Index{1} << 20;  // entries

// One problem, with A and b scaled by powers of two to a size near 1.
template <class T>
class Image {
 public:
  Image(const Prepared<T>& a, double a_unit, const Prior<T>& prior, const Batch<T>& batch, const Options& options,
        Index k)
      : batch_(batch),
        options_(options),
        start_(batch.start(k)),
        x_(batch.x.col(k)),
        u_(batch.dual.block(0, k, a.rows(), 1)),
        v_(batch.dual.block(a.rows(), k, prior.rows(), 1)),
        unheld_(options.unheld[batch.number(k)]),
        level_(options.level[options.level.size() > 1 ? batch.number(k) : 0]),
        problem_{a, prior, {batch.b.data + k * batch.b.col_step, a.rows()}, 1, 1, std::nullopt, options.nonnegative},
        b_unit_(unit_for(largest_part(problem_.b))),
        x_unit_(b_unit_ / a_unit),
        v_unit_(options.constrained ? 1 : b_unit_ * a_unit) {
    problem_.b_scale = 1 / b_unit_;
    if (options.constrained) problem_.sigma = level_ / b_unit_;
    if (!options.constrained) problem_.lam = level_ / v_unit_;
  }

  void run(Supervisor<T>& supervisor, Index k, const Settings& settings, const Majorants<T>& majorants, bool too_late) {
    Outcome& outcome = supervisor.outcomes[k];
    Matrix<T> shown;
    const auto show = [&]() -> In<T> {
      shown = Matrix<T>(x_.rows());
      scale(x_unit_, x_, shown);
      return shown;
    };
    bool written = options_.warm;
    const auto solve = [&](Monitor& monitor) {
      written = true;
      outcome.residual = this->solve(settings, majorants, monitor) * b_unit_;
    };
    outcome.lam = level_;
    if (too_late) {
      outcome.status = Status::kMaxTime;
    } else if (supervisor.run(k, {solve, [] {}, show, u_unit(), b_unit_}) == Supervisor<T>::Saved::kLast) {
      return;
    }
    start_.empty() ? set_zero(x_) : copy(start_, x_);
    const Matrix<T> d(u_.rows());
    scale(problem_.b_scale, problem_.b, d);
    outcome.objective = !start_.empty() ? std::nan("") : problem_.sigma ? 0 : square(norm(d) * b_unit_) / 2;
    outcome.gap = 1;
    // Memory that was never written to costs far more to clear than to read.
    for (Index first = 0; written && first < batch_.dual.rows(); first += kGrain) {
      const Out<T> part = batch_.dual.block(first, k, std::min(kGrain, batch_.dual.rows() - first), 1);
      if (largest_part(part) != 0) set_zero(part);
    }
  }

 private:
  double u_unit() const { return v_unit_ / problem_.a.unit(); }

  double solve(const Settings& settings, const Majorants<T>& majorants, Monitor& monitor) const {
    // With no data, 0 is the answer.
    start_.empty() || largest_part(problem_.b) == 0 ? set_zero(x_) : scale(1 / x_unit_, start_, x_);
    if (options_.warm) scale(1 / v_unit_, v_, v_);
    ReconstructionCertificate<T> certificate(problem_, u_, monitor.tol());
    Matrix<T> correlation(x_.rows());
    scale(problem_.b_scale, problem_.b, u_);
    problem_.a.op().adjoint(u_, correlation);
    unheld_ = false;
    find_method(kMethods<T>, settings)
        .run({problem_, settings, majorants, correlation, x_, v_, certificate, monitor, unheld_});

    const Deadline finished(kNever);
    monitor.round_off([&] { return certificate.round_to_single(x_, v_); });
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
  bool& unheld_;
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
  const Majorants<T> unused{{Gram<T>{.apply = {}, .bound = 1}, 0}};
  // After the deadline only the call's first problem may start, and only if it is small.
  const auto too_late = [&](Index k) {
    return Clock::now() >= batch.limits.deadline() && (batch.number(k) > 0 || batch.dual.rows() > kLargeDual);
  };
  const bool starts = batch.problems() == 0 || !too_late(0);
  const Majorants<T>* majorants = &unused;  // if time is up, every problem will find that too
  try {
    if (starts) a.correlate({}, {});
    const Deadline deadline(batch.limits.deadline());
    const auto find = [&] {
      Majorants<T> found{{a.gram(), a.cols()}};
      if (!a.gram().spectrum.empty()) found.circulant.emplace(a.gram());
      return found;
    };
    if (starts) majorants = &a.cached("majorants", 0, find);
  } catch (const OutOfTime&) {
    majorants = &unused;
  }
  Supervisor<T> supervisor(batch, a.concurrent() && prior.concurrent());
  supervisor.share_out(batch.problems(), [&](Index k) {
    Image<T>(a, starts ? a.unit() : 1, prior, batch, options, k)
        .run(supervisor, k, settings, *majorants, !starts || too_late(k));
  });
  return std::move(supervisor.outcomes);
}

#define ARGAND_INSTANTIATE(T)                                                                               \
  template std::vector<Outcome> solve(const Prepared<T>&, const Prior<T>&, const Batch<T>&, const Options&, \
                                      const Settings&);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand::reconstruct
