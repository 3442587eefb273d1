#include "argand/solvers/robust/entry.hpp"

#include <algorithm>

#include "argand/kernels/vectors.hpp"
#include "argand/operators/algebra.hpp"
#include "argand/operators/kinds.hpp"
#include "argand/solvers/robust/methods.hpp"

namespace argand::robust {
namespace {

// The columns of diag(mask) A that carry no penalty.
template <class T>
class FreeColumns {
 public:
  FreeColumns(const Robust<T>& problem, List<Index> which)
      : mask_(converted<T>(problem.mask)),
        masked_(make_composition(make_diagonal<T>(mask_), problem.a.shared_op()), false),
        space_((problem.mask.array() == 1).all() ? problem.a : masked_, std::move(which)),
        plain_((problem.mask.array() == 1).all()) {}

  const ColumnSpace<T>* space() const { return &space_; }

  // Least squares on these columns alone.
  void fit(In<T> b, Out<T> x) const {
    const Matrix<T> kept(b.rows());
    const auto unit = static_cast<Real<T>>(plain_ ? 1 : masked_.unit());
    for (Index i = 0; i < b.rows(); ++i) kept[i] = b[i] * mask_[i] / unit;
    space_.fit(kept, x, Matrix<T>(b.rows()));
  }

 private:
  Matrix<T> mask_;
  Prepared<T> masked_;
  ColumnSpace<T> space_;
  bool plain_;
};

// The least lam at which the penalised coefficients vanish, after the others have been fitted.
template <class T>
double lam_max(Robust<T> problem, const Monitor& outer) {
  constexpr double kLamMargin = 1e3;  // so that no penalised entry can overcome lam
  constexpr double kFitTol = 1e-10;
  constexpr int kFitRounding = 30;  // in eps, the least tol of that fit
  const Penalty<T>& penalty = problem.penalty;
  const Matrix<T> u(problem.a.rows());
  const Matrix<T> c(problem.a.cols());
  if (penalty.unpenalised().empty()) {
    problem.pull(problem.b, u, c);
    return penalty.dual_norm(c);
  }
  double least = 1;
  for (Index j = 0; j < c.rows(); ++j) least = penalty.weight(j) > 0 ? std::min(least, penalty.weight(j)) : least;
  problem.lam = kLamMargin * (1 + problem.a.magnitude()) * norm(problem.mask) / least;
  Monitor monitor = outer.inner(std::max(kFitTol, kFitRounding * kEpsilon<T>), Limits{}.max_iter);
  RobustCertificate<T> certificate(problem, u);
  auto x = zeros<T>(c.rows());
  automatic<T>({problem, {}, x, certificate, monitor});
  problem.a.op().adjoint(u, c);
  return penalty.dual_norm(c);
}

template <class T>
void solve_one(Robust<T> problem, const Instance<T>& one, const Options<Real<T>>& options, Settings settings) {
  const double given = one.own(options.lam);
  List<Index> unpenalised = given == 0 ? all_indices(problem.a.cols()) : problem.penalty.unpenalised();
  std::optional<FreeColumns<T>> free;
  if (!unpenalised.empty()) problem.unpenalised = free.emplace(problem, std::move(unpenalised)).space();

  problem.lam = !options.relative ? given / one.a_unit : given > 0 ? given * lam_max(problem, one.monitor) : 0;
  one.outcome.lam = options.relative ? problem.lam * one.a_unit : given;
  if (settings.numbers.contains("rho")) settings.numbers["rho"] *= one.b_unit;

  const Matrix<T> start = copy_of(one.x);

  // The plain start may be the answer, and then no warm start should hide it.
  if (free || largest_part(one.x) != 0) {
    auto plain = zeros<T>(one.x.rows());
    if (free) free->fit(one.b, plain);
    const Matrix<T> r(one.b.rows());
    if (!(problem.value(one.x, r) <= problem.value(plain, r))) one.x.swap(plain);
  }
  RobustCertificate<T> certificate(problem, one.dual);
  find_method(kRobustMethods<T>, settings).run({problem, settings, one.x, certificate, one.monitor});
  one.monitor.round_off([&] {
    // The misfit feels rounding to first order, so the start, which single precision found, may still be the better.
    const Score rounded = certificate.round_to_single(one.x, one.monitor.tol());
    if (!(problem.value(start, Matrix<T>(one.b.rows())) < rounded.objective)) return rounded;
    copy(start, one.x);
    return certificate.round_to_single(one.x, one.monitor.tol());
  });
}

}  // namespace

template <class T>
std::vector<Outcome> solve(const Prepared<T>& a, const Penalty<T>& penalty, const Batch<T>& batch,
                           const Options<Real<T>>& options, const Settings& settings) {
  const auto mask_of = [&](const Instance<T>& one) {
    return options.mask.col(options.mask.cols() > 1 ? one.index : 0);
  };
  return run_batch(
      a, batch, {.b = 1, .a = 0},
      [&](const Instance<T>& one) {
        solve_one({a, penalty, one.b, mask_of(one), options.normalization}, one, options, settings);
      },
      [&](const Instance<T>& one) {
        if (!options.relative) one.outcome.lam = one.own(options.lam);
        return Penalty<T>(a.rows(), mask_of(one)).value(one.b);
      });
}

#define ARGAND_INSTANTIATE(T)                                                                                          \
  template std::vector<Outcome> solve(const Prepared<T>&, const Penalty<T>&, const Batch<T>&, const Options<Real<T>>&, \
                                      const Settings&);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand::robust
