// Rounding spoils a certificate in proportion to |u|, so this seeks a short u. A tiny sigma lets it leave out the rows
// that x meets to within `tol` anyway, whose multipliers would be the largest. And each limit is lowered by what
// rounding u may add to it, so that one long column does not make the certificate scale all of u down.
#include "argand/solvers/pursuit/interior.hpp"

#include <cmath>

#include "argand/kernels/vectors.hpp"
#include "argand/problems/dual_constraint.hpp"
#include "argand/solvers/pursuit/barrier.hpp"
#include "argand/solvers/pursuit/finish.hpp"
#include "argand/solvers/pursuit/graded.hpp"

namespace argand {
namespace {

constexpr int kMostAttempts = 6;
constexpr int kMostPoints = 24;        // on one central path
constexpr double kReserveDepth = 300;  // the reserve point lies this many times below tol, before rounding spoils it
constexpr double kShallowDepth = 20;   // the same for a second one, in case rounding sets in sooner
constexpr double kPathDepth = 1e4;     // the same for the end of the path: deeper parts the zeros more surely
constexpr double kFinishBudget = 300;  // iterations' worth of work for exact zeros
constexpr int kFirstSigmaParts = 32;   // sigma starts at no less than eps |b| over this
constexpr int kSigmaGrowth = 10;       // after a failure
constexpr int kLargestSigma = 60;      // in eps |b|, at which that growth ends
constexpr double kLeftOutShare = 0.8;  // of tol |b|, that the rows left out may hold
constexpr int kLeastPivot = 10;        // in eps / tol of the first pivot: the precision carries a row above it
constexpr double kShareOfSlack = 0.9;  // that x may leave in the rows left out
constexpr double kScatter = 0.6;       // over sqrt(rows): the rounding of u itself, beside that of A^H u
constexpr double kMostRoom = 0.9;      // of its weight, by which a limit may be lowered
constexpr int kTolParts = 8;           // a limit's move matters beyond one part in so many of tol,
constexpr int kRoomParts = 4;          // and in so many of its room

template <class T>
class Attempts {
 public:
  explicit Attempts(const PursuitRun<T>& run)
      : run_(run),
        problem_(run.problem),
        graded_(problem_),
        tol_(run.monitor.tol()),
        b_norm_(run.certificate.b_norm()),
        sigma_(std::max(problem_.sigma, kEpsilon<T> * b_norm_ / kFirstSigmaParts)),
        limits_(problem_.penalty.blocks()),
        c_(run.x.rows(), run.x.cols()),
        r_(problem_.b.rows(), problem_.b.cols()),
        score_(run.monitor.score()) {
    for (Index g = 0; g < limits_.size(); ++g) limits_[g] = problem_.penalty.weight(g);
  }

  // First with every row that the precision can carry, which keeps x closest to the exact answer.
  void solve() {
    if (graded_.rank() == 0) return;
    Index needed = problem_.sigma > 0 ? graded_.rank() : 1;
    while (needed < graded_.rank() && graded_.left_over(needed) > kLeftOutShare * tol_ * b_norm_) ++needed;
    rows_ = needed;
    take_rows_above(kLeastPivot * kEpsilon<T> / tol_ * graded_.pivot(0));
    const bool spare = rows_ > needed;
    persist();
    if (!spare || run_.monitor.finished()) return;
    rows_ = needed;
    persist();
  }

 private:
  void persist() {
    for (int count = 0; count < kMostAttempts; ++count) {
      if (!attempt()) break;
    }
  }

  // Follows one central path. True if another may do better.
  bool attempt() {
    const bool whole = rows_ >= graded_.rank() && graded_.left_over(graded_.rank()) < sigma_;
    const Index rows = whole ? graded_.size() : rows_;
    const Matrix<double> real_x(std::ssize(graded_.labels()));
    const Penalty<double> penalty(real_x.rows(), limits_, graded_.labels(), problem_.penalty.nonnegative());
    Barrier barrier(graded_.matrix(rows), graded_.b(rows), sigma_, penalty);
    // Exact zeros are worth the rest of the path, but not the certificate, so a point without them is held in reserve.
    const Matrix<double> reserve_x(real_x.rows());
    const Matrix<double> shallow_x(real_x.rows());
    Matrix<double> reserve_u;
    Matrix<double> shallow_u;
    for (int points = 0; points < kMostPoints && barrier.advance(); ++points) {
      if (points == 0 || barrier.gap() > tol_ / kReserveDepth) {
        barrier.solution(reserve_x, false);
        reserve_u = copy_of(barrier.dual());
      }
      if (points == 0 || barrier.gap() > tol_ / kShallowDepth) {
        copy(reserve_x, shallow_x);
        shallow_u = copy_of(reserve_u);
      }
      barrier.solution(real_x, true);
      offer(real_x, barrier.dual());
      if (!run_.monitor.keep_going(score_)) return false;
      if (barrier.gap() < tol_ / kPathDepth) break;
    }
    if (!reserve_u.empty()) offer(reserve_x, reserve_u);
    if (!reserve_u.empty() && score_.error > tol_) offer(shallow_x, shallow_u);
    if (!run_.monitor.keep_going(score_)) return false;
    if (!reserve_u.empty()) {
      const bool more_rows = take_more_rows(graded_.left_over(rows, reserve_x));
      return lower_limits(norm(reserve_u)) || more_rows;
    }
    // Rounding b may have moved it just outside the cone of A's columns.
    sigma_ *= kSigmaGrowth;
    return sigma_ < kLargestSigma * kEpsilon<T> * b_norm_;
  }

  // Adopts a point of the real problem, rounded, if it is the best so far.
  void offer(In<double> real_x, In<double> real_u) {
    const Matrix<T> x(run_.x.rows(), run_.x.cols());
    const Matrix<T> r(r_.rows(), r_.cols());
    const Matrix<T> u(r_.rows(), r_.cols());
    const Matrix<T> dual(r_.rows(), r_.cols());
    graded_.primal(real_x, x, r);
    graded_.dual(real_u, u, c_);
    if (problem_.unpenalised != nullptr) meet_equalities(problem_.a, problem_.penalty, *problem_.unpenalised, x, u, c_);
    const auto certify = [&](PursuitCertificate<T>& certificate, In<T> at, In<T> residual) {
      certificate.forget_dual();
      certificate.set_primal(at, residual);
      certificate.offer_dual(u, c_);
      return certificate.score();
    };
    PursuitCertificate<T> trial(problem_, run_.monitor, dual);
    if (certify(trial, x, r).error >= score_.error || !std::isfinite(trial.score().error)) return;
    copy(x, run_.x);
    copy(r, r_);
    score_ = certify(run_.certificate, run_.x, r_);
    if (score_.error > tol_ || !is_exact(run_)) return;
    finish(run_, r_, kFinishBudget);
    score_ = run_.certificate.score();
  }

  // If x leaves too much in the rows that were left out, takes as many more as should mend that.
  bool take_more_rows(double left_over) {
    const double excess = left_over / (kShareOfSlack * run_.certificate.slack());
    if (excess <= 1 || rows_ >= graded_.rank()) return false;
    take_rows_above(graded_.pivot(rows_) / excess);
    return true;
  }

  void take_rows_above(double pivot) {
    while (rows_ < graded_.rank() && graded_.pivot(rows_) > pivot) ++rows_;
  }

  // Makes room for the rounding of a dual point like the last. True if that moved any limit by enough to matter.
  bool lower_limits(double u_norm) {
    const double share = kProductError + kScatter / std::sqrt(static_cast<double>(r_.size()));
    const Matrix<double> exact = largest_dual_norms<T>(problem_, c_, 0);
    const Matrix<double> rounded = largest_dual_norms<T>(problem_, c_, share * kEpsilon<T> * u_norm);
    bool moved = false;
    for (Index g = 0; g < limits_.size(); ++g) {
      const double weight = problem_.penalty.weight(g);
      const double room = std::min(rounded[g] - exact[g], kMostRoom * weight);
      const double before = weight - std::exchange(limits_[g], weight - room);
      moved = moved || std::abs(room - before) > std::max(tol_ * weight / kTolParts, room / kRoomParts);
    }
    return moved;
  }

  const PursuitRun<T>& run_;
  const Pursuit<T>& problem_;
  Graded<T> graded_;
  double tol_;
  double b_norm_;
  double sigma_;
  Index rows_ = 1;
  Matrix<double> limits_;
  Matrix<T> c_;  // A^H u at the last point offered
  Matrix<T> r_;  // of run.x, as is the score
  Score score_;
};

}  // namespace

template <class T>
void pursuit_interior_point(const PursuitRun<T>& run) {
  Score start = run.monitor.score();
  if (!std::isfinite(start.objective + start.error)) {
    set_zero(run.x);
    run.certificate.set_primal(run.x, run.problem.b);
    start = run.certificate.score();
  }
  run.monitor.begin("interior_point", Index{2} * kMostAttempts * kMostPoints);
  if (!run.monitor.keep_going(start)) return;
  Attempts<T>(run).solve();
  if (!run.monitor.finished()) run.monitor.stop(Status::kStalled);
}

ARGAND_FOR_EACH_SCALAR(ARGAND_METHOD, pursuit_interior_point, PursuitRun)

}  // namespace argand
