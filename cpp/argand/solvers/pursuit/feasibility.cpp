#include "argand/solvers/pursuit/feasibility.hpp"

#include <algorithm>
#include <cmath>

#include "argand/kernels/gram_schmidt.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/problems/dual_constraint.hpp"
#include "argand/solvers/pursuit/continuation.hpp"

namespace argand {
namespace {

// The x that brings A x closest to b, and the proof of it: a residual that no column can shorten.
template <class T>
class ClosestFit {
 public:
  ClosestFit(const Pursuit<T>& problem, Effort effort)
      : problem_(problem),
        effort_(effort),
        a_(problem.a),
        x_(zeros<T>(a_.cols(), problem.b.cols())),
        r_(problem.b.rows(), problem.b.cols()),
        cutoff_(dependence_cutoff<T>(a_.rows(), a_.cols())) {}

  In<T> x() const { return x_; }
  In<T> r() const { return r_; }

  // False if it has no proof.
  bool solve(const Monitor& outer) {
    const List<Index> all = all_indices(a_.cols());
    if (problem_.penalty.nonnegative()) {
      approach_nonnegative(all, outer);
    } else if (!fit(all, problem_.b, x_, r_, effort_)) {
      return false;
    }
    for (Index k = 0; k < x_.cols(); ++k) {
      if (!(problem_.penalty.nonnegative() ? finish_nonnegative(k) : is_closest(k))) return false;
    }
    return true;
  }

 private:
  bool is_closest(Index k) const {
    return norm(r_.col(k)) <= kRounding * kEpsilon<T> * norm(problem_.b.col(k)) || pulling(r_.col(k)).empty();
  }

  // Whether x is so large that it may rest on nothing but the rounding error in A.
  bool inflated(In<T> x, In<T> b) const { return !(cutoff_ * product_size(a_, x) <= std::sqrt(kEpsilon<T>) * norm(b)); }

  // Refits these entries of x, but for any whose columns depend on the others to within the cutoff.
  bool fit(const List<Index>& which, In<T> b, Out<T> x, Out<T> r, Effort effort) const {
    const Matrix<T> start = copy_of(x);
    const ColumnSpace<T> space(a_, which);
    if (!space.fit(b, x, r, effort)) return false;
    if (!inflated(x, b) || !space.factorisable(effort)) return true;
    Matrix<T> columns(a_.rows(), std::ssize(which));
    a_.columns(which, columns);
    List<Index> independent = pivoted_qr(std::move(columns), cutoff_).order;
    for (Index& j : independent) j = which[j];
    copy(start, x);
    return ColumnSpace<T>(a_, std::move(independent)).fit(b, x, r, effort);
  }

  // The columns that can shorten r by more than the cutoff and `noise`, the strongest first.
  List<Index> pulling(In<T> r, double noise = 0) const {
    const Matrix<T> c(a_.cols());
    a_.op().adjoint(r, c);
    const double least = 2 * cutoff_ * norm(r) + noise;
    double most = 0;
    List<Index> found;
    for (Index j = 0; j < c.rows(); ++j) {
      const double length = a_.length(j);
      const double pull = problem_.penalty.nonnegative() ? std::real(c[j]) : std::abs(c[j]);
      if (length == 0 || pull <= least * length) continue;
      found.push_back(j);
      if (pull > most * length) std::swap(found.front(), found.back());
      most = std::max(most, pull / length);
    }
    return found;
  }

  // Whether the columns that pull on r are only fitting its rounding error, whose signs differ from fit to fit. They
  // are if r, made orthogonal to them and to the `free` ones, is no shorter but for `noise`.
  bool only_rounding_pulls(List<Index> free, In<T> r, double noise, Effort effort) const {
    const Matrix<T> proof = copy_of(r);
    for (List<Index> more; !(more = pulling(proof)).empty();) {
      const size_t before = free.size();
      free.insert(free.end(), more.begin(), more.end());
      std::ranges::sort(free);
      free.erase(std::unique(free.begin(), free.end()), free.end());
      if (free.size() == before || !ColumnSpace<T>(a_, free).absorb(proof, {}, effort)) return false;
      if (norm(proof) < norm(r) - noise) return false;
    }
    return true;
  }

  void approach_nonnegative(const List<Index>& all, const Monitor& outer) {
    const ColumnSpace<T> columns(a_, all);
    const Penalty<T> ungrouped(x_.rows(), {}, {}, true);
    const Lasso<T> lasso{a_, ungrouped, problem_.b, problem_.correlation, 0, 0, &columns, problem_.siblings};
    const Index allowed = a_.op().dense() ? kLongLasso : static_cast<Index>(effort_.iterations);
    Monitor monitor = outer.inner(kFinestTol * kEpsilon<T>, std::min(allowed, lasso_allowance(problem_)));
    LassoCertificate<T> certificate(lasso, monitor, r_);
    automatic<T>({lasso, {}, x_, certificate, monitor});
    if (monitor.status() != Status::kConverged && inflated(x_, problem_.b)) set_zero(x_);
  }

  // The active-set method of Lawson and Hanson (1974) on channel k. Unlike a LASSO it never squares the conditioning.
  bool finish_nonnegative(Index k) {
    constexpr Index kMostFits = 300;
    constexpr double kFewFits = 10;  // that it usually takes, which share the effort
    const Out<T> x = x_.col(k);
    const Out<T> r = r_.col(k);
    const In<T> b = problem_.b.col(k);
    const Effort effort{effort_.iterations / kFewFits};
    const double noise = kRounding * kEpsilon<T> * norm(b);
    Index entering = -1;
    for (Index fits = 0; fits < kMostFits && !past_deadline(); ++fits) {
      const List<Index> free = indices_where(x.rows(), [&](Index j) { return std::real(x[j]) > 0 || j == entering; });
      const Matrix<T> target = copy_of(x);
      if (!fit(free, b, target, r, effort)) return false;
      if (entering >= 0 && !(std::real(target[std::exchange(entering, -1)]) > 0)) return false;
      if (drop_negligible_blockers(x, target, noise) || !move_while_nonnegative(x, target)) continue;
      if (norm(r) <= noise) {
        set_zero(r);
        return true;
      }
      const List<Index> candidates = pulling(r);
      if (candidates.empty() || (pulling(r, noise).empty() && only_rounding_pulls(free, r, noise, effort))) return true;
      entering = candidates.front();
    }
    return false;
  }

  // Zeroes the entries that add only `noise` to A x and would turn negative, and says whether there were any. A warm
  // start can hold thousands, and each would otherwise cost a fit of its own.
  bool drop_negligible_blockers(Out<T> x, In<T> target, double noise) const {
    const List<Index> negligible = indices_where(
        x.rows(), [&](Index j) { return std::real(target[j]) < 0 && std::real(x[j]) * a_.length(j) <= noise; });
    for (const Index j : negligible) x[j] = 0;
    return !negligible.empty();
  }

  // True if x got all the way to the target.
  static bool move_while_nonnegative(Out<T> x, In<T> target) {
    double share = 1;
    Index blocking = -1;
    for (Index j = 0; j < x.rows(); ++j) {
      const double from = std::real(x[j]);
      const double to = std::real(target[j]);
      if (to >= 0 || from > share * (from - to)) continue;
      share = from / (from - to);
      blocking = j;
    }
    combine(1 - share, x, share, target, x);
    for (Index j = 0; j < x.rows(); ++j) x[j] = std::real(x[j]) > 0 && j != blocking ? x[j] : 0;
    return blocking < 0;
  }

  const Pursuit<T>& problem_;
  Effort effort_;
  const Prepared<T>& a_;
  Matrix<T> x_;
  Matrix<T> r_;
  double cutoff_;
};

}  // namespace

template <class T>
bool refute(const PursuitRun<T>& run, double margin, double iterations) {
  const Pursuit<T>& problem = run.problem;
  PursuitCertificate<T>& certificate = run.certificate;
  if (problem.a.floor_epsilon() == 0) return false;  // coarse products prove nothing of the exact ones
  const double enough = problem.sigma + margin + kNoiseMargin * certificate.rounding();
  if (certificate.residual_norm() + kEpsilon<T> * product_size(problem.a, run.x) <= enough) return false;

  ClosestFit<T> fit(problem, {iterations, problem.sigma});
  if (!(fit.solve(run.monitor) && norm(fit.r()) > enough + problem.a.epsilon() * product_size(problem.a, fit.x())))
    return false;

  copy(fit.x(), run.x);
  certificate.forget_dual();
  certificate.set_primal(run.x, fit.r());
  run.monitor.begin(run.monitor.method(), 1);
  run.monitor.keep_going(certificate.score());
  run.monitor.stop(Status::kInfeasible);
  return true;
}

#define ARGAND_INSTANTIATE(T) template bool refute(const PursuitRun<T>&, double, double);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
