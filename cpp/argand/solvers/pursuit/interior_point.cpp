// Rounding spoils a certificate in proportion to |u|, so this seeks a short u. A tiny sigma lets it leave out the rows
// that x meets to within `tol` anyway, whose multipliers would be the largest. And each limit is lowered by what
// rounding u may add to it, so that one long column does not make the certificate scale all of u down.
#include "argand/solvers/pursuit/interior_point.hpp"

#include <cmath>
#include <vector>

#include "argand/engines/cones/interior_point.hpp"
#include "argand/engines/rows.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/problems/dual_constraint.hpp"
#include "argand/solvers/pursuit/graded.hpp"
#include "argand/solvers/pursuit/polish.hpp"

namespace argand {
namespace {

constexpr int kMostAttempts = 3;
constexpr int kMostSteps = 60;         // on one central path
constexpr double kNear = 1e-3;         // the gap from which iterates are worth certifying
constexpr double kPathDepth = 1e4;     // the path ends this many times below tol: deeper parts the zeros more surely
constexpr double kPolishBudget = 300;  // iterations' worth of work for exact zeros
constexpr int kLeastSigmaParts = 32;   // sigma is no less than eps |b| over this
constexpr double kLeftOutShare = 0.8;  // of tol |b|, that the rows left out may hold
constexpr int kLeastPivot = 10;        // in eps / tol of the first pivot: the precision carries a row above it
constexpr double kShareOfSlack = 0.9;  // that x may leave in the rows left out
constexpr double kScatter = 0.6;       // over sqrt(rows): the rounding of u itself, beside that of A^H u
constexpr double kMostRoom = 0.9;      // of its weight, by which a limit may be lowered
constexpr int kTolParts = 8;           // a limit's move matters beyond one part in so many of tol,
constexpr int kRoomParts = 4;          // and in so many of its room

template <class T>
class Attempts {
  using W = Wide<T>;

  struct Point {
    Matrix<W> x;
    Matrix<W> u;
  };

 public:
  explicit Attempts(const PursuitRun<T>& run)
      : run_(run),
        problem_(run.problem),
        graded_(problem_),
        tol_(run.monitor.tol()),
        b_norm_(run.certificate.b_norm()),
        sigma_(std::max(problem_.sigma, kEpsilon<T> * b_norm_ / kLeastSigmaParts)),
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
    const Matrix<W> b = copy_of(graded_.b(rows));
    cones::InteriorPoint<W> solver(b, cones::Ball{sigma_, 1 / graded_.pivot(0)}, problem_.penalty.nonnegative());
    const List<Index> columns = admit_blocks(solver, graded_.matrix(rows));
    const auto point = [&](cones::Zeros zeros_become) {
      Point found{zeros<W>(c_.rows(), c_.cols()), Matrix<W>(rows, b.cols())};
      const Matrix<W> x(solver.columns(), b.cols());
      solver.solution(x, zeros_become);
      scatter_rows<W>(x, columns, found.x);
      solver.dual(found.u);
      return found;
    };

    // Exact zeros are worth the rest of the path, but not the certificate, so points without them are held in reserve.
    std::vector<Point> reserve;
    double objective = least_objective();
    double gap = kInfinity;
    bool near = false;
    solver.start(objective);
    for (int step = 0; step < kMostSteps && gap > tol_ / kPathDepth && solver.step() > 0; ++step) {
      near = near || solver.complementarity() < kNear * objective;
      if (near) objective = offer(point(cones::Zeros::kRefitted));
      if (!run_.monitor.keep_going(score_)) return false;
      gap = solver.complementarity() / objective;
      if (gap < tol_) reserve.push_back(point(cones::Zeros::kLeft));
    }
    if (reserve.empty()) reserve.push_back(point(cones::Zeros::kLeft));
    for (Index k = std::ssize(reserve) - 1; k >= 0 && score_.error > tol_; --k) offer(reserve[k]);
    if (!run_.monitor.keep_going(score_)) return false;
    const bool more_rows = take_more_rows(graded_.left_over(rows, reserve.front().x));
    return lower_limits(norm(reserve.front().u)) || more_rows;
  }

  // Returns their columns. A block of zero columns stays 0.
  List<Index> admit_blocks(cones::InteriorPoint<W>& solver, In<W> matrix) const {
    List<Index> columns;
    solver.reserve(matrix.cols());
    for (Index g = 0; g < limits_.size(); ++g) {
      const Out<W> room = solver.reserve(problem_.penalty.block_size(g));
      for (Index k = 0; k < room.cols(); ++k) copy(matrix.col(problem_.penalty.member(g, k)), room.col(k));
      if (largest_part(room) == 0) continue;
      for (Index k = 0; k < room.cols(); ++k) columns.push_back(problem_.penalty.member(g, k));
      solver.admit(limits_[g], room.cols());
    }
    return columns;
  }

  // Roughly, from what x must put outside the first few basis vectors.
  double least_objective() const {
    double least = sigma_ / graded_.pivot(0);
    const double spare = std::max(sigma_, graded_.left_over(rows_));
    for (Index k = 0; k < rows_; ++k) {
      least = std::max(least, (graded_.left_over(k) - spare) / graded_.pivot(k));
    }
    return least;
  }

  // Adopts a point of the graded problem, rounded, if it is the best so far. Returns its objective.
  double offer(const Point& point) {
    const Matrix<T> x(run_.x.rows(), run_.x.cols());
    const Matrix<T> r(r_.rows(), r_.cols());
    const Matrix<T> u(r_.rows(), r_.cols());
    const Matrix<T> dual(r_.rows(), r_.cols());
    graded_.primal(point.x, x, r);
    graded_.dual(point.u, u, c_);
    if (problem_.unpenalised != nullptr) meet_equalities(problem_.a, problem_.penalty, *problem_.unpenalised, x, u, c_);
    const auto certify = [&](PursuitCertificate<T>& certificate, In<T> at, In<T> residual) {
      certificate.forget_dual();
      certificate.set_primal(at, residual);
      certificate.offer_dual(u, c_);
      return certificate.score();
    };
    PursuitCertificate<T> trial(problem_, run_.monitor, dual);
    const Score offered = certify(trial, x, r);
    if (!(offered.error < score_.error)) return offered.objective;
    copy(x, run_.x);
    copy(r, r_);
    score_ = certify(run_.certificate, run_.x, r_);
    if (score_.error <= tol_ && is_exact(run_)) {
      polish(run_, r_, kPolishBudget);
      score_ = run_.certificate.score();
    }
    return offered.objective;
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
  run.monitor.begin("interior_point", Index{2} * kMostAttempts * kMostSteps);
  if (!run.monitor.keep_going(start)) return;
  Attempts<T>(run).solve();
  if (!run.monitor.finished()) run.monitor.stop(Status::kStalled);
}

ARGAND_FOR_EACH_SCALAR(ARGAND_METHOD, pursuit_interior_point, PursuitRun)

}  // namespace argand
