// L1-L1 by an interior-point method on a working set of columns. After each step one pass A^H u certifies the iterate
// and finds the columns that near their dual limit. They join the running solve, which so follows the central path of
// the whole problem at the cost of the few columns that shape it.
#include <algorithm>
#include <cmath>

#include "argand/kernels/vectors.hpp"
#include "argand/solvers/cones/interior_point.hpp"
#include "argand/solvers/robust/methods.hpp"

namespace argand::robust {
namespace {

constexpr double kNear = 0.9;        // of its limit, at which a column joins
constexpr Index kFewest = 24;        // columns that may join at once, however small the set
constexpr double kShortStep = 0.05;  // several of these in a row mean that the central path is lost
constexpr Index kMostShortSteps = 4;
constexpr Index kPatience = 60;

template <class T>
class WorkingSet {
  using W = Wide<T>;

 public:
  WorkingSet(const Run<T>& run, Index most)
      : run_(run),
        problem_(run.problem),
        most_(most),
        rows_(kept_rows(problem_.mask)),
        b_(gathered<W>(problem_.b)),
        weights_(gathered<double>(problem_.mask)),
        solver_(b_, weights_),
        member_(run.x.rows(), 0),
        u_(problem_.b.rows()),
        c_(run.x.rows()) {
    run.certificate.update(run.x, u_, c_);
  }

  // This and step() return false if the set would grow too large.
  bool start() {
    List<Index> support;
    for (Index j = 0; j < c_.rows(); ++j) {
      if (run_.x[j] != T{0}) support.push_back(j);
    }
    if (std::ssize(support) <= 2 * b_.rows() && !admit(support)) return false;
    if (!admit(free_columns()) || !admit(pressing_columns())) return false;
    restart();
    return true;
  }

  bool step() {
    const double length = solver_.step();
    short_steps_ = length < kShortStep ? short_steps_ + 1 : 0;
    if (length > 0) certify();
    const bool spent = solver_.complementarity() < 0.01 * kEpsilon<W> * run_.certificate.score().objective;
    if (length > 0 && short_steps_ < kMostShortSteps && !spent) return admit(pressing_columns());
    if (!admit(free_columns()) || !admit(pressing_columns())) return false;
    exhausted_ = solver_.columns() == restarted_with_;
    if (!exhausted_) restart();
    return true;
  }

  bool exhausted() const { return exhausted_; }

 private:
  static List<Index> kept_rows(In<Real<T>> mask) {
    List<Index> rows;
    for (Index i = 0; i < mask.rows(); ++i) {
      if (mask[i] > 0) rows.push_back(i);
    }
    return rows;
  }

  template <class To, class From>
  Matrix<To> gathered(In<From> all) const {
    Matrix<To> kept(std::ssize(rows_));
    for (Index i = 0; i < kept.rows(); ++i) kept[i] = all[rows_[i]];
    return kept;
  }

  // Up to `most` of the columns outside the set that `wanted` accepts, those that would help most first.
  template <class Wanted>
  List<Index> choose(Index most, const Wanted& wanted) const {
    const In<Real<T>> norms = problem_.a.squared_norms();
    List<std::pair<double, Index>> ranked;
    for (Index j = 0; j < c_.rows(); ++j) {
      const double squared_length = norms.empty() ? 1 : norms[j];
      if (member_[j] || squared_length == 0 || !wanted(problem_.limit(j), abs2(static_cast<W>(c_[j])))) continue;
      ranked.emplace_back((kNear * problem_.limit(j) - std::abs(c_[j])) / std::sqrt(squared_length), j);
    }
    List<Index> chosen(std::min(most, std::ssize(ranked)));
    std::ranges::nth_element(ranked, ranked.begin() + std::ssize(chosen));
    for (Index k = 0; k < std::ssize(chosen); ++k) chosen[k] = ranked[k].second;
    return chosen;
  }

  List<Index> pressing_columns() const {
    return choose(std::max(kFewest, solver_.columns() / 2),
                  [](double limit, double squared) { return limit > 0 && squared > square(kNear * limit); });
  }

  // Twice as many as there are rows nearly always span what all of them do.
  List<Index> free_columns() const {
    return choose(2 * b_.rows(), [&](double limit, double squared) {
      return limit == 0 && (restarted_with_ < 0 || squared > std::sqrt(kEpsilon<T>) * square(problem_.a.magnitude()));
    });
  }

  bool admit(const List<Index>& chosen) {
    if (chosen.empty()) return true;
    if (solver_.columns() + std::ssize(chosen) > most_) return false;
    const Matrix<T> whole(u_.rows(), std::ssize(chosen));
    problem_.a.op().columns(chosen, whole);
    const Out<W> room = solver_.reserve(whole.cols());
    for (Index k = 0; k < whole.cols(); ++k) {
      for (Index i = 0; i < room.rows(); ++i) room(i, k) = whole(rows_[i], k);
      solver_.admit(problem_.limit(chosen[k]), c_[chosen[k]]);
      member_[chosen[k]] = 1;
      columns_.push_back(chosen[k]);
    }
    return true;
  }

  void restart() {
    const Matrix<W> x(solver_.columns());
    for (Index k = 0; k < x.rows(); ++k) x[k] = run_.x[columns_[k]];
    solver_.restart(x);
    restarted_with_ = solver_.columns();
    short_steps_ = 0;
  }

  void certify() {
    const Matrix<W> u(b_.rows());
    solver_.dual(u);
    for (Index i = 0; i < u.rows(); ++i) u_[rows_[i]] = static_cast<T>(u[i]);
    problem_.a.op().adjoint(u_, c_);
    run_.certificate.offer_dual(u_, c_);
    offer_solution(false);
    const Score score = run_.certificate.score();
    const bool solved = solver_.complementarity() < 0.5 * std::max(run_.monitor.tol(), 1e-12) * score.objective;
    if (solved && score.error > run_.monitor.tol()) offer_solution(true);
  }

  // x is always the best point so far.
  void offer_solution(bool refit) {
    const Matrix<W> own(solver_.columns());
    solver_.solution(own, refit);
    auto x = zeros<T>(c_.rows());
    for (Index k = 0; k < own.rows(); ++k) x[columns_[k]] = static_cast<T>(own[k]);
    const double objective = problem_.value(x, Matrix<T>(u_.rows()));
    if (!(objective < run_.certificate.score().objective)) return;
    run_.x.swap(x);
    run_.certificate.set_primal(run_.x, objective);
  }

  const Run<T>& run_;
  const Robust<T>& problem_;
  Index most_;
  List<Index> rows_;  // those that the mask keeps
  Matrix<W> b_;
  Matrix<double> weights_;
  cones::InteriorPoint<W> solver_;
  List<Index> columns_;
  List<char> member_;
  Matrix<T> u_;
  Matrix<T> c_;
  Index restarted_with_ = -1;
  Index short_steps_ = 0;
  bool exhausted_ = false;
};

}  // namespace

template <class T>
void working_set(const Run<T>& run, Index most) {
  WorkingSet<T> set(run, most);
  run.monitor.begin("working_set", kPatience);
  for (bool started = false; run.monitor.keep_going(run.certificate.score()); started = true) {
    if (!started && !set.start()) return;
    if (set.exhausted()) {
      if (run.monitor.tol() > 0) run.monitor.stop(Status::kStalled);
    } else if (!set.step()) {
      run.monitor.keep_going(run.certificate.score());
      return;
    }
  }
}

#define ARGAND_INSTANTIATE(T) template void working_set(const Run<T>&, Index);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand::robust
