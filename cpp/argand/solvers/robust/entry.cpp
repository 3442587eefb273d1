#include "argand/solvers/robust/entry.hpp"

#include <algorithm>

#include "argand/kernels/vectors.hpp"
#include "argand/solvers/robust/methods.hpp"

namespace argand::robust {
namespace {

// The nearest point that meets the constraint, if there is one.
template <class T>
void make_feasible(const Penalty<T>& penalty, Out<T> x) {
  if (penalty.nonnegative()) x.parts() = x.parts().max(Real<T>{0});
}

// The least lam at which the penalised coefficients vanish, after the others have been fitted.
template <class T>
double lam_max(Robust<T> problem, const Monitor& outer) {
  constexpr double kLamMargin = 1e3;  // so that no penalised entry can overcome lam
  constexpr double kFitTol = 1e-10;
  constexpr int kFitRounding = 30;  // in eps, the least tol of that fit
  const Penalty<T>& penalty = problem.penalty;
  const Matrix<T> u(problem.a.rows(), problem.channels());
  const Matrix<T> c(problem.a.cols(), problem.channels());
  if (penalty.unpenalised().empty()) {
    problem.pull(problem.b, u, c);
    return penalty.dual_norm(c);
  }
  double least = 1;
  for (Index g = 0; g < penalty.blocks(); ++g) {
    if (penalty.weight(g) > 0) least = std::min(least, penalty.weight(g));
  }
  problem.lam = kLamMargin * (1 + problem.a.magnitude()) * norm(problem.misfit.mask()) / least;
  Monitor monitor = outer.inner(std::max(kFitTol, kFitRounding * kEpsilon<T>), Limits{}.max_iter);
  RobustCertificate<T> certificate(problem, u);
  auto x = zeros<T>(c.rows(), c.cols());
  automatic<T>({problem, {}, x, certificate, monitor});
  problem.a.op().adjoint(u, c);
  return penalty.dual_norm(c);
}

template <class T>
void solve_one(Robust<T> problem, const Instance<T>& one, const Options<Real<T>>& options, Settings settings) {
  const double given = one.own(options.lam);
  const Penalty<T>& penalty = problem.penalty;
  std::optional<FreeColumns<T>> free;
  const auto set_free = [&](const List<Index>& which) {
    if (!which.empty()) problem.unpenalised = &free.emplace(problem.a, problem.misfit, which, penalty.nonnegative());
  };
  set_free(given == 0 ? all_indices(problem.a.cols()) : penalty.unpenalised());

  problem.lam = !options.relative ? given / one.a_unit : given > 0 ? given * lam_max(problem, one.monitor) : 0;
  // Under x >= 0, lam_max is 0 if every column points away from b.
  if (penalty.nonnegative() && given > 0 && problem.lam == 0) set_free(all_indices(problem.a.cols()));
  one.outcome.lam = options.relative ? problem.lam * one.a_unit : given;
  if (settings.numbers.contains("rho")) settings.numbers["rho"] *= one.b_unit;

  make_feasible(penalty, one.x);
  const Matrix<T> start = copy_of(one.x);
  const Matrix<T> r(one.b.rows(), one.b.cols());

  // The plain start may be the answer, and then no warm start should hide it.
  if (free || largest_part(one.x) != 0) {
    auto plain = zeros<T>(one.x.rows(), one.x.cols());
    if (free) free->fit(one.b, plain);
    make_feasible(penalty, plain);
    if (!(problem.value(one.x, r) <= problem.value(plain, r))) one.x.swap(plain);
  }
  RobustCertificate<T> certificate(problem, one.dual);
  find_method(kRobustMethods<T>, settings).run({problem, settings, one.x, certificate, one.monitor});
  one.monitor.round_off([&] {
    // The misfit feels rounding to first order, so the start, which single precision found, may still be the better.
    const Score rounded = certificate.round_to_single(one.x, one.monitor.tol());
    if (rounded.error <= one.monitor.tol() || !(problem.value(start, r) < rounded.objective)) return rounded;
    copy(start, one.x);
    return certificate.round_to_single(one.x, one.monitor.tol());
  });
}

}  // namespace

template <class T>
std::vector<Outcome> solve(const Prepared<T>& a, const Penalty<T>& penalty, const Batch<T>& batch,
                           const Options<Real<T>>& options, const Settings& settings) {
  const auto misfit_of = [&](const Instance<T>& one) {
    const In<Real<T>> mask = options.mask;
    const Index channels = batch.channels;
    return Misfit<T>(mask.cols() > channels ? mask.col_range(one.index * channels, channels) : mask, a.rows(),
                     channels);
  };
  return run_batch(
      a, batch, {.b = 1, .a = 0},
      [&](const Instance<T>& one) {
        solve_one({a, penalty, one.b, misfit_of(one), options.normalization}, one, options, settings);
      },
      [&](const Instance<T>& one) {
        if (!options.relative) one.outcome.lam = one.own(options.lam);
        return misfit_of(one).value(one.b);
      });
}

#define ARGAND_INSTANTIATE(T)                                                                                          \
  template std::vector<Outcome> solve(const Prepared<T>&, const Penalty<T>&, const Batch<T>&, const Options<Real<T>>&, \
                                      const Settings&);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand::robust
