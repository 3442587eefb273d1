// L1-L1 by an interior-point method on a working set of columns. After each step one pass A^H u certifies the iterate
// and finds the columns that near their dual limit. They join the running solve, which so follows the central path of
// the whole problem at the cost of the few columns that shape it.
// Where rounding ends that pass short of the tolerance, careful ones follow: they solve the Newton system more stably,
// and move each dual limit to where the certificate can confirm it.
// The columns of one of the penalty's blocks join together.
#include <algorithm>
#include <cmath>
#include <type_traits>

#include "argand/engines/cones/interior_point.hpp"
#include "argand/engines/rows.hpp"
#include "argand/kernels/products.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/solvers/robust/methods.hpp"

namespace argand::robust {
namespace {

constexpr double kNear = 0.9;        // of its limit, at which a column joins
constexpr Index kFewest = 24;        // columns that may join at once, however small the set
constexpr Index kFewestBlocks = 4;   // the same for blocks, however large
constexpr double kShortStep = 0.05;  // several of these in a row mean that the central path is lost
constexpr Index kMostShortSteps = 4;
constexpr Index kMostIdleSteps = 25;  // that neither admit a column nor shrink the gap
constexpr Index kPatience = 60;
constexpr double kProgress = 0.9;     // of the gap: a step that leaves more is idle
constexpr double kPathEnd = 0.01;     // of eps: below this complementarity a step gains only rounding error
constexpr int kCarefulMargin = 3;     // in errors of A^H u, by which a careful pass lowers each limit
constexpr double kShareOfTol = 0.5;   // for the complementarity of a set that is solved
constexpr double kFinestGap = 1e-12;  // stands in there for a smaller tol
constexpr double kLeastLimits[] = {kEqualityFloor / 128, kEqualityFloor / 12, kEqualityFloor * 7 / 8};  // by pass

// The weights of the entries in these rows.
template <class T>
Matrix<double> kept_weights(const Misfit<T>& misfit, Indices rows) {
  List<Index> firsts;
  for (Index i = 0; i < std::ssize(rows); i += misfit.span()) firsts.push_back(rows[i]);
  return gather_rows<double>(misfit.mask(), firsts);
}

template <class T>
class WorkingSet {
  using W = Wide<T>;

 public:
  WorkingSet(const RobustRun<T>& run, Index most)
      : run_(run),
        problem_(run.problem),
        penalty_(problem_.penalty),
        most_(most),
        rows_(used_rows(problem_.misfit.mask())),
        b_(gather_rows<W>(problem_.b, rows_)),
        weights_(kept_weights(problem_.misfit, rows_)),
        misfit_(weights_, b_.rows(), b_.cols()),
        solver_(new_solver(false)),
        member_(penalty_.blocks(), 0),
        barred_(penalty_.size(), 0),
        u_(problem_.b.rows(), b_.cols()),
        c_(run.x.rows(), b_.cols()) {
    run.certificate.update(run.x, u_, c_);
  }

  // This and step() return false if the set would grow too large.
  bool start() {
    bar_redundant_columns();
    List<char> used(member_.size(), 0);
    for (const Index j : used_rows<T>(run_.x)) used[penalty_.block_of(j)] = 1;
    const List<Index> support = indices_where(penalty_.blocks(), [&](Index g) { return used[g] && !member_[g]; });
    if (std::ssize(support) <= 2 * b_.size() && !admit(support)) return false;
    if (!admit(free_blocks()) || !admit(nearly_violating_blocks())) return false;
    restart();
    return true;
  }

  // Limits are raised to `least` times the rounding of their column's A^H u. That keeps x from growing without bound
  // along columns that depend on one another up to rounding.
  void start_carefully(double least) {
    dual_rounding_ = kEpsilon<T> * norm(u_);
    least_ = least;
    careful_ = true;
    exhausted_ = false;
    solver_ = new_solver(true);
    columns_.clear();
    admit(std::exchange(blocks_, {}));
    restart();
  }

  bool step() {
    const double length = solver_.step();
    short_steps_ = length < kShortStep ? short_steps_ + 1 : 0;
    if (length > 0) certify();
    const bool spent = solver_.complementarity() < kPathEnd * kEpsilon<W> * run_.certificate.score().objective;
    const double error = run_.certificate.score().error;
    idle_steps_ = error < kProgress * last_error_ ? 0 : idle_steps_ + 1;
    if (idle_steps_ == 0) last_error_ = error;
    if (length > 0 && short_steps_ < kMostShortSteps && idle_steps_ < kMostIdleSteps && !spent)
      return admit(nearly_violating_blocks());
    if (!admit(free_blocks()) || !admit(nearly_violating_blocks())) return false;
    exhausted_ = solver_.columns() == restarted_with_;
    if (!exhausted_) restart();
    // The entries that seemed to vanish may be tiny, and yet fit a residual that is as tiny.
    if (exhausted_ && careful_) offer_solution(cones::Zeros::kLeft);
    return true;
  }

  bool reaches_rounding_floor() const {
    return std::ranges::any_of(blocks_, [&](Index g) { return problem_.limit(g) <= kEqualityFloor * rounding(g); });
  }

  bool exhausted() const { return exhausted_; }

 private:
  cones::InteriorPoint<W> new_solver(bool careful) const {
    return {b_, cones::Norms{.weights = weights_, .careful = careful}, penalty_.nonnegative()};
  }

  // The solver works in double precision, and would fit b with what is only the rounding of single-precision columns.
  void bar_redundant_columns() {
    const FreeColumns<T>* free = problem_.unpenalised;
    if (std::is_same_v<T, W> || free == nullptr || std::ssize(free->which()) > most_) return;
    if (penalty_.nonnegative()) return;  // the others may span a column, but not with these signs
    const List<Index> redundant = free->redundant();
    // Where the others fit any b, the spare columns only make x shorter, and so easier to round.
    if (std::ssize(free->which()) - std::ssize(redundant) >= b_.rows()) return;
    for (const Index j : redundant) barred_[j] = 1;
    for (const Index j : redundant) {
      const Index g = penalty_.block_of(j);
      member_[g] = sum_over(g, [&](Index column) { return barred_[column] ? 0 : 1; }) == 0;
    }
  }

  // The sum of term(j) over the columns of a block.
  double sum_over(Index block, const auto& term) const {
    double sum = 0;
    for (Index k = 0; k < penalty_.block_size(block); ++k) sum += term(penalty_.member(block, k));
    return sum;
  }

  double rounding(Index block) const {
    return dual_rounding_ * std::sqrt(sum_over(block, [&](Index j) { return square(run_.certificate.length(j)); }));
  }

  // The square of what the block's limit applies to.
  double squared_pressure(Index block) const {
    return sum_over(block, [&](Index j) {
      double sum = 0;
      for (Index l = 0; l < c_.cols(); ++l) {
        if (!penalty_.nonnegative() || std::real(c_(j, l)) > 0) sum += abs2(static_cast<W>(c_(j, l)));
      }
      return sum;
    });
  }

  double limit(Index block) const {
    const double given = problem_.limit(block);
    if (!careful_) return given;
    const double unit = rounding(block);
    return std::max(given - kCarefulMargin * kProductError * unit, given > kEqualityFloor * unit ? 0 : least_ * unit);
  }

  // Up to `most` of the blocks outside the set that `wanted` accepts, those that would help most first.
  template <class Wanted>
  List<Index> choose(Index most, const Wanted& wanted) const {
    List<std::pair<double, Index>> ranked;
    for (Index g = 0; g < penalty_.blocks(); ++g) {
      if (member_[g]) continue;
      const double squared = squared_pressure(g);
      if (!wanted(limit(g), squared)) continue;
      const double squared_length = sum_over(g, [&](Index j) { return problem_.a.squared_length(j); });
      if (squared_length > 0)
        ranked.emplace_back((kNear * limit(g) - std::sqrt(squared)) / std::sqrt(squared_length), g);
    }
    List<Index> chosen(std::min(most, std::ssize(ranked)));
    std::ranges::nth_element(ranked, ranked.begin() + std::ssize(chosen));
    for (Index k = 0; k < std::ssize(chosen); ++k) chosen[k] = ranked[k].second;
    return chosen;
  }

  // Under x >= 0 a limit of 0 is an inequality like the others.
  List<Index> nearly_violating_blocks() const {
    const Index fewest = std::max(kFewestBlocks, kFewest * penalty_.blocks() / penalty_.size());
    return choose(std::max(fewest, std::ssize(blocks_) / 2), [&](double limit, double squared) {
      return (limit > 0 || penalty_.nonnegative()) && squared > square(kNear * limit);
    });
  }

  // Twice as many as there are rows nearly always span what all of them do.
  List<Index> free_blocks() const {
    return choose(2 * b_.rows(), [&](double limit, double squared) {
      return limit == 0 && (restarted_with_ < 0 || squared > std::sqrt(kEpsilon<T>) * square(problem_.a.magnitude()));
    });
  }

  bool admit(const List<Index>& chosen) {
    if (chosen.empty()) return true;
    List<Index> joining;
    List<Index> starts(1, 0);
    for (const Index g : chosen) {
      for (Index k = 0; k < penalty_.block_size(g); ++k) {
        if (const Index j = penalty_.member(g, k); !barred_[j]) joining.push_back(j);
      }
      starts.push_back(std::ssize(joining));
    }
    if (solver_.columns() + std::ssize(joining) > most_) return false;
    idle_steps_ = 0;
    const Matrix<T> whole(u_.rows(), std::ssize(joining));
    problem_.a.op().columns(joining, whole);
    const Out<W> room = solver_.reserve(whole.cols());
    for (Index k = 0; k < whole.cols(); ++k) {
      for (Index i = 0; i < room.rows(); ++i) room(i, k) = whole(rows_[i], k);
    }
    const Matrix<W> correlation = gather_rows<W>(c_, joining);
    for (Index k = 0; k < std::ssize(chosen); ++k) {
      const Index count = starts[k + 1] - starts[k];
      solver_.admit(limit(chosen[k]), count, correlation.row_range(starts[k], count));
      member_[chosen[k]] = 1;
    }
    blocks_.insert(blocks_.end(), chosen.begin(), chosen.end());
    columns_.insert(columns_.end(), joining.begin(), joining.end());
    return true;
  }

  void restart() {
    const Matrix<W> x = careful_ ? zeros<W>(solver_.columns(), b_.cols()) : gather_rows<W>(run_.x, columns_);
    solver_.restart(x);
    restarted_with_ = solver_.columns();
    short_steps_ = 0;
  }

  void certify() {
    const Matrix<W> u(b_.rows(), b_.cols());
    solver_.dual(u);
    scatter_rows<T>(converted<T>(u), rows_, u_);
    problem_.a.op().adjoint(u_, c_);
    run_.certificate.offer_dual(u_, c_, run_.x);
    offer_solution(cones::Zeros::kSet);
    const Score score = run_.certificate.score();
    const bool solved =
        solver_.complementarity() < kShareOfTol * std::max(run_.monitor.tol(), kFinestGap) * score.objective;
    if (solved && score.error > run_.monitor.tol()) offer_solution(cones::Zeros::kRefitted);
  }

  // x is always the best point so far.
  void offer_solution(cones::Zeros zeros_become) {
    const Matrix<W> exact(solver_.columns(), b_.cols());
    solver_.solution(exact, zeros_become);
    auto x = zeros<T>(c_.rows(), c_.cols());
    scatter_rows<T>(converted<T>(exact), columns_, x);
    // Read back in a loop of its own: where the two conversions meet, GCC's vectoriser drops the rounding.
    const Matrix<W> own = gather_rows<W>(x, columns_);
    // Stored columns are exact, so here they give the objective of this very x in double precision.
    const Matrix<W> r = copy_of<W>(b_);
    if (!own.empty()) multiply(solver_.a(), own, r, Update::kSubtract);
    const double objective = misfit_.value(r) + problem_.penalty_term(x);
    const double epsilon = problem_.a.op().structure().stored ? kEpsilon<W> : problem_.a.epsilon();
    auto residual = zeros<T>(u_.rows(), u_.cols());
    scatter_rows<T>(converted<T>(r), rows_, residual);
    if (run_.certificate.offer_primal(x, std::move(residual), objective, epsilon)) run_.x.swap(x);
  }

  const RobustRun<T>& run_;
  const Robust<T>& problem_;
  const Penalty<T>& penalty_;
  Index most_;
  List<Index> rows_;  // those that the mask keeps in any channel
  Matrix<W> b_;
  Matrix<double> weights_;
  Misfit<W> misfit_;
  cones::InteriorPoint<W> solver_;
  List<Index> blocks_;
  List<Index> columns_;  // of those blocks
  List<char> member_;    // for each block; also set if all its columns are barred
  List<char> barred_;    // for each column
  Matrix<T> u_;
  Matrix<T> c_;
  Index restarted_with_ = -1;
  Index short_steps_ = 0;
  Index idle_steps_ = 0;
  double last_error_ = kInfinity;
  bool exhausted_ = false;
  bool careful_ = false;
  double dual_rounding_ = 0;  // eps |u|, where the last pass ended
  double least_ = 0;
};

template <class T>
void follow_path(WorkingSet<T>& set, const RobustRun<T>& run) {
  for (bool fits = true, going = true; fits && going; going = run.monitor.keep_going(run.certificate.score())) {
    if (!set.exhausted()) {
      fits = set.step();
    } else if (run.monitor.tol() > 0) {
      run.monitor.stop(Status::kStalled);
    }
  }
}

template <class T>
void solve_from_x(const RobustRun<T>& run, Index most) {
  WorkingSet<T> set(run, most);
  run.monitor.enter("interior_point");
  run.monitor.begin("working_set", kPatience);
  if (!run.monitor.keep_going(run.certificate.score()) || !set.start()) return;
  follow_path(set, run);
  for (const double least : kLeastLimits) {
    if (!run.monitor.finished() || run.monitor.status() != Status::kStalled) return;
    run.monitor.begin("working_set", kPatience);
    if (!run.monitor.keep_going(run.certificate.score())) return;
    set.start_carefully(least);
    follow_path(set, run);
    if (!set.reaches_rounding_floor()) return;
  }
}

}  // namespace

template <class T>
void working_set_within(const RobustRun<T>& run, Index most) {
  solve_from_x(run, most);
  // A set that lost the central path on the way often finds it again from the x that it reached.
  const bool lost =
      run.monitor.finished() && run.monitor.status() == Status::kStalled && run.monitor.score().gap > run.monitor.tol();
  if (lost && std::is_same_v<T, Wide<T>>) solve_from_x(run, most);
}

template <class T>
void working_set(const RobustRun<T>& run) {
  const Costs<T> costs(run.problem.a.op());
  working_set_within(
      run, costs.most_columns([&](double size) { return fits_in_memory(working_set_bytes(run.problem, size)); }));
  if (!run.monitor.finished()) throw TooLarge("The working set has outgrown the memory. method='admm' needs none.");
}

#define ARGAND_INSTANTIATE(T)                     \
  template void working_set(const RobustRun<T>&); \
  template void working_set_within(const RobustRun<T>&, Index);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand::robust
