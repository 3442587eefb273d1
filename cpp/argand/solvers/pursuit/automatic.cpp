// method="auto". For sigma = 0 it tries three things in order of cost. A sparse answer is usually guessed and proved
// in a few dozen products. ADMM finds the others where it can project cheaply, until it has spent what a sequence of
// LASSO problems would cost. That sequence needs no luck, and also serves every sigma > 0, after one run of FISTA where
// that suits the operator. Where bad conditioning stalls it, or slows it to a crawl, an interior-point method takes
// over.

#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/solvers/pursuit/continuation.hpp"
#include "argand/solvers/pursuit/feasibility.hpp"
#include "argand/solvers/pursuit/fista.hpp"
#include "argand/solvers/pursuit/interior_point.hpp"
#include "argand/solvers/pursuit/polish.hpp"

namespace argand {
namespace {

constexpr double kVertexFactorisations = 6;  // that a linear program takes
constexpr double kConeFactorisations = 20;
constexpr double kFirstBudget = 60;              // iterations' worth of work for proving a guess
constexpr Index kFirstReview = 32;               // iterations of ADMM before a polish is first tried
constexpr double kPolishShare = 1.0 / 3;         // of the work so far, that a polish may take
constexpr double kFinestByInteriorPoint = 1e-9;  // for a smaller tol, continuation runs until it stalls

// True if nothing more is to be gained from ADMM. Otherwise x is the start that it arrived as.
template <class T>
bool settle_sparse(const PursuitRun<T>& run) {
  constexpr Index kPatience = 1000;
  const Matrix<T> r(run.problem.b.rows(), run.x.cols());
  const Matrix<T> start = copy_of(run.x);
  const bool warm = largest_part(start) > 0;
  warm ? run.problem.residual(run.x, r) : copy(run.problem.b, r);
  run.certificate.set_primal(run.x, r);
  const auto begin = [&](const char* stage) {
    run.monitor.begin(stage, kPatience);
    return run.monitor.keep_going(run.certificate.score());
  };
  if (warm && !begin("least_squares")) return true;
  bool proved = warm && polish(run, r, kFirstBudget);
  if (!proved) {
    if (!begin("message_passing")) return true;
    set_zero(run.x);
    copy(run.problem.b, r);
    run.certificate.set_primal(run.x, r);
    proved = guess_sparse(run, r) && polish(run, r, kFirstBudget);
  }
  if (!run.monitor.keep_going(run.certificate.score()) || proved) return true;
  copy(start, run.x);
  return false;
}

template <class T>
bool projects_cheaply(const Pursuit<T>& problem) {
  constexpr double kSmallBytes = 50e6;
  constexpr double kFewestRows = 32;  // with fewer, continuation is as quick
  constexpr double kWide = 6;         // columns for each row, from which A A^H is small beside A
  const Structure& known = problem.a.op().structure();
  const auto m = static_cast<double>(problem.a.rows());
  const auto n = static_cast<double>(problem.a.cols());
  return known.coisometry > 0 ||
         (problem.a.op().dense() && m >= kFewestRows && m < n && (m * n * sizeof(T) <= kSmallBytes || kWide * m <= n));
}

// Orthogonal rows are well conditioned, and a large operator's columns are dear.
template <class T>
bool suits_fista(const Pursuit<T>& problem) {
  constexpr Index kFewestColumns = 1024;
  return problem.a.op().structure().coisometry > 0 && problem.a.cols() >= kFewestColumns &&
         problem.unpenalised == nullptr;
}

// What continuation from x would cost, in iterations.
template <class T>
double continuation_cost(const Pursuit<T>& problem, In<T> x) {
  const Matrix<Real<T>> sizes(x.rows());
  squared_row_norms(x, false, sizes.data());
  const auto size = static_cast<double>((sizes.array() > 0).count());
  const bool linear_program = !kIsComplex<T> && !problem.penalty.grouped() && x.cols() == 1;
  constexpr double kRounds = 3;
  const double factorisations = linear_program ? kVertexFactorisations : kConeFactorisations;  // of each Gram matrix
  return 2 * kRounds * problem.costs().normal_equations(size, factorisations) / problem.costs().iteration();
}

template <class T>
void admm_with_polish(const PursuitRun<T>& run) {
  Index iteration = 0;
  Index review = kFirstReview;
  reviewed_admm(run, [&](Out<T> r) {
    const double error = run.certificate.score().error;
    const bool certified = error <= run.monitor.tol();
    if (++iteration < review && !certified) return true;
    review += review / kReviewSpacing;
    const auto spent = static_cast<double>(iteration);
    return !polish(run, r, kPolishShare * spent) && spent < continuation_cost<T>(run.problem, run.x);
  });
}

template <class T>
void continuation_with_fallback(const PursuitRun<T>& run) {
  const Monitor& monitor = run.monitor;
  const bool fallback = monitor.tol() >= kLongRounding * kEpsilon<T> && suits_interior_point(run.problem);
  continuation(run, automatic<T>, lasso_allowance(run.problem), fallback && monitor.tol() >= kFinestByInteriorPoint);
  if (fallback && monitor.stuck() && !refute(run, run.certificate.slack())) pursuit_interior_point(run);
}

}  // namespace

template <class T>
void pursuit_automatic(const PursuitRun<T>& run) {
  if (is_exact(run)) {
    if (!settle_sparse(run) && projects_cheaply(run.problem)) admm_with_polish(run);
    if (run.monitor.status() == Status::kDiverged) set_zero(run.x);
    if (!run.monitor.stuck()) return;
  } else if (suits_fista(run.problem)) {
    pursuit_fista(run);
    if (run.monitor.status() == Status::kDiverged) set_zero(run.x);
    if (!run.monitor.stuck()) return;
  }
  continuation_with_fallback(run);
}

ARGAND_FOR_EACH_SCALAR(ARGAND_METHOD, pursuit_automatic, PursuitRun)

}  // namespace argand
