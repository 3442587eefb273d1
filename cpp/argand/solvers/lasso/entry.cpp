#include "argand/solvers/lasso/entry.hpp"

#include <algorithm>

#include "argand/kernels/vectors.hpp"
#include "argand/solvers/lasso/methods.hpp"

namespace argand {
namespace {

constexpr Degrees kDegrees{.b = 2, .a = 0};
constexpr double kOverwhelming = 1e6;  // times a bound on lam_max: a lam that holds every penalised entry at 0

// The best x whose penalised entries are all 0, with its residual r and c = A^H r. Returns lam_max.
template <class T>
double fit_unpenalised(Lasso<T> problem, const Monitor& outer, Matrix<T>& x, Out<T> r, Out<T> c) {
  const Penalty<T>& penalty = problem.penalty;
  set_zero(x);
  if (problem.unpenalised != nullptr && !penalty.nonnegative()) {
    problem.unpenalised->fit(problem.b, x, r);
  } else if (!penalty.unpenalised().empty()) {
    // Not a plain least-squares fit. Solve with a lam that no penalised entry can overcome.
    double least = kInfinity;
    for (Index g = 0; g < penalty.blocks(); ++g)
      least = penalty.weight(g) > 0 ? std::min(least, penalty.weight(g)) : least;
    problem.lam = kOverwhelming * (1 + problem.a.magnitude() * norm(problem.b)) / std::min(least, 1.0);
    Monitor monitor = outer.inner(kFinestTol * kEpsilon<T>, Limits{}.max_iter);
    LassoCertificate<T> certificate(problem, monitor, r);
    automatic<T>({problem, {}, x, certificate, monitor});
  }
  problem.correlate(x, r, c);
  return penalty.dual_norm(c);
}

template <class T>
class LassoBatch {
 public:
  LassoBatch(const Prepared<T>& a, const Penalty<T>& penalty, const Batch<T>& batch,
             const Regularisation& regularisation, const Settings& settings)
      : a_(a),
        penalty_(penalty),
        regularisation_(regularisation),
        settings_(settings),
        warm_(!batch.x0.empty()),
        siblings_(a.expected_solves(batch.siblings())),
        zero_weights_(a, penalty.unpenalised()),
        every_column_(a, all_indices((regularisation.lam.array() == 0).any() ? a.cols() : 0)) {}

  void operator()(const Instance<T>& one) const {
    const double ridge = regularisation_.ridge / square(one.a_unit);
    Lasso<T> problem{a_, penalty_, one.b, one.correlation, 0, ridge, nullptr, siblings_};
    if (ridge == 0 && !penalty_.unpenalised().empty()) problem.unpenalised = &zero_weights_;

    const Matrix<T> start = warm_ ? copy_of(one.x) : Matrix<T>();
    const Matrix<T> r(one.b.rows(), one.b.cols());
    const Matrix<T> c(one.x.rows(), one.x.cols());
    const bool plain = !warm_ && penalty_.unpenalised().empty();  // so x is 0, and r and c would be copies
    const double lam_max =
        plain ? penalty_.dual_norm(one.correlation) : fit_unpenalised(problem, one.monitor, one.x, r, c);

    const double given = one.own(regularisation_.lam);
    problem.lam = regularisation_.relative ? given * lam_max : given / one.b_unit / one.a_unit;
    one.outcome.lam = regularisation_.relative ? problem.lam * one.b_unit * one.a_unit : given;
    LassoCertificate<T> certificate(problem, one.monitor, one.dual);

    // Where the unpenalised columns fit b exactly, lam_max is rounding error, and no warm start should hide that fit.
    const auto fitted_exactly = [&] {
      certificate.set_primal(one.x, r);
      return certificate.is_exact();
    };
    if (problem.lam >= lam_max || (warm_ && problem.lam > 0 && problem.unpenalised != nullptr && fitted_exactly())) {
      one.monitor.begin(kNoMethod, 1);
      one.monitor.keep_going(plain ? certificate.update(one.x, one.b, one.correlation)
                                   : certificate.update(one.x, r, c));
    } else if (warm_) {
      penalty_.shrink(start, 0, one.x);  // onto the constraint, if there is one
    }
    if (!one.monitor.finished() && given == 0 && ridge == 0) fit_every_column(one, problem, certificate);
    if (!one.monitor.finished())
      find_method(kLassoMethods<T>, settings_).run({problem, settings_, one.x, certificate, one.monitor});
    one.monitor.round_off([&] { return certificate.round_to_single(one.x); });
  }

  double objective_at_zero(const Instance<T>& one) const {
    if (!regularisation_.relative) one.outcome.lam = one.own(regularisation_.lam);
    return squared_norm(one.b) / 2;
  }

 private:
  // For lam = 0. Where least squares is out of reach, so is a dual point, and `auto` has nothing better to try.
  void fit_every_column(const Instance<T>& one, Lasso<T>& problem, LassoCertificate<T>& certificate) const {
    constexpr double kLeastEffort = 1000;  // iterations: the fit is set-up, which a small max_iter should not spoil
    problem.unpenalised = &every_column_;
    if (!warm_) set_zero(one.x);  // the fit by a few of the columns may be far larger than that by all
    const Effort effort{std::max(kLeastEffort, static_cast<double>(one.monitor.max_iter()))};
    if (penalty_.nonnegative()) return;
    const bool fitted = every_column_.fit(one.b, one.x, Matrix<T>(one.b.rows(), one.b.cols()), effort);
    if (!fitted) problem.unpenalised = nullptr;
    one.monitor.begin("least_squares", 1);
    const bool unfinished = one.monitor.keep_going(certificate.update(one.x));
    if (unfinished && !fitted && settings_.method == "auto") one.monitor.stop(Status::kStalled);
  }

  const Prepared<T>& a_;
  const Penalty<T>& penalty_;
  const Regularisation& regularisation_;
  const Settings& settings_;
  bool warm_;
  Index siblings_;
  ColumnSpace<T> zero_weights_;
  ColumnSpace<T> every_column_;
};

}  // namespace

template <class T>
std::vector<Outcome> solve_lasso(const Prepared<T>& a, const Penalty<T>& penalty, const Batch<T>& batch,
                                 const Regularisation& regularisation, const Settings& settings) {
  const LassoBatch<T> solve(a, penalty, batch, regularisation, settings);
  return run_batch(a, batch, kDegrees, solve, [&](const Instance<T>& one) { return solve.objective_at_zero(one); });
}

template <class T>
std::vector<Outcome> debias(const Prepared<T>& a, const Batch<T>& batch) {
  return run_batch(
      a, batch, kDegrees,
      [&](const Instance<T>& one) {
        const In<T> given = batch.start(batch.place(one.index));
        List<Index> support = indices_where(a.cols(), [&](Index j) { return given[j] != T{0}; });
        if (ColumnSpace<T>(a, std::move(support)).fit(one.b, one.x, one.dual)) one.monitor.stop(Status::kConverged);
      },
      [](const Instance<T>& one) { return squared_norm(one.b) / 2; });
}

#define ARGAND_INSTANTIATE(T)                                                                       \
  template std::vector<Outcome> solve_lasso(const Prepared<T>&, const Penalty<T>&, const Batch<T>&, \
                                            const Regularisation&, const Settings&);                \
  template std::vector<Outcome> debias(const Prepared<T>&, const Batch<T>&);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
