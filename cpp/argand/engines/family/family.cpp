#include "argand/engines/family/family.hpp"

#include <algorithm>

#include "argand/engines/family/member.hpp"

namespace argand {
namespace {

template <class T>
class FamilyRunner {
 public:
  FamilyRunner(const Family<T>& family, const Penalties<T>& penalties, const Batch<T>& batch, SolveBatch<T> solve)
      : family_(family), penalties_(penalties), batch_(batch), solve_(solve), reporter_(batch.progress) {}

  std::vector<Outcome> run() {
    const Index problems = batch_.problems();
    if (problems == 0) return {};
    const bool alike = family_.one_matrix() && family_.mask.cols <= 1 && family_.held.cols() <= 1;
    const Index first = batch_.number(0);
    if (alike || problems == 1) member_.emplace(family_, first, batch_.limits.deadline());
    if (!penalties_.differ() || problems == 1) penalty_.emplace(penalties_.of(first, unknowns(), weights_));
    if (member_ && penalty_) return solve(*member_, *penalty_, batch_);

    outcomes_.resize(problems);
    if (concurrent()) {
      parallel_for(problems, [&](Index k) { run_problem(k); });
    } else {
      for (Index k = 0; k < problems; ++k) run_problem(k);
    }
    return std::move(outcomes_);
  }

 private:
  Index unknowns() const { return family_.cols * family_.blocks; }

  bool concurrent() const {
    return !batch_.callback &&
           std::ranges::all_of(family_.operators, [](const auto& a) { return a->structure().concurrent; });
  }

  void run_problem(Index k) {
    const Index number = batch_.number(k);
    const Index channels = batch_.channels;
    Batch<T> one{.b = batch_.b.col_range(k * channels, channels),
                 .channels = channels,
                 .x0 = batch_.start(k),
                 .x = batch_.x.col_range(k * channels, channels),
                 .dual = batch_.dual.col_range(k * channels, channels),
                 .numbers = {&number, 1},
                 .limits = batch_.limits,
                 .history = batch_.history,
                 .callback = {},
                 .progress = {},
                 .sharing = member_ ? batch_.problems() : 1};
    const bool skipped = stopped_;
    if (skipped) {
      one.limits.max_iter = 0;
      one.limits.rounded = false;
    }
    if (batch_.callback) {
      one.callback = [this](Index problem, const Progress& now, In<T> x) {
        stopped_ = batch_.callback(problem, now, x);
        return stopped_;
      };
    }

    std::optional<Member<T>> own_member;
    Matrix<Real<T>> own_weights;
    std::optional<Penalty<T>> own_penalty;
    const Member<T>& member = member_ ? *member_ : own_member.emplace(family_, number, batch_.limits.deadline());
    const Penalty<T>& penalty =
        penalty_ ? *penalty_ : own_penalty.emplace(penalties_.of(number, unknowns(), own_weights));
    Outcome& outcome = outcomes_[k];
    outcome = std::move(solve(member, penalty, one).front());
    if (skipped && outcome.status == Status::kMaxIter) outcome.status = Status::kStopped;
    reporter_.count_finished();
    reporter_.report(outcome.gap);
  }

  std::vector<Outcome> solve(const Member<T>& member, const Penalty<T>& penalty, const Batch<T>& batch) const {
    if (!member.masked()) return solve_(member.a(), penalty, batch);
    const Matrix<T> b = member.gather(batch.b);
    Batch<T> kept = batch;
    kept.b = {b.data(), b.rows(), b.cols(), 1, b.stride()};
    if (family_.keeps_rows) return solve_(member.a(), penalty, kept);
    const Matrix<T> dual(b.rows(), b.cols());
    kept.dual = dual;
    std::vector<Outcome> outcomes = solve_(member.a(), penalty, kept);
    member.scatter(dual, batch.dual);
    return outcomes;
  }

  const Family<T>& family_;
  const Penalties<T>& penalties_;
  const Batch<T>& batch_;
  SolveBatch<T> solve_;
  Matrix<Real<T>> weights_;
  std::optional<Member<T>> member_;  // these two are there where all the problems share them
  std::optional<Penalty<T>> penalty_;
  std::vector<Outcome> outcomes_;
  bool stopped_ = false;
  Reporter reporter_;
};

}  // namespace

template <class T>
std::vector<Outcome> run_family(const Family<T>& family, const Penalties<T>& penalties, const Batch<T>& batch,
                                std::type_identity_t<SolveBatch<T>> solve) {
  return FamilyRunner<T>(family, penalties, batch, solve).run();
}

#define ARGAND_INSTANTIATE(T) \
  template std::vector<Outcome> run_family<T>(const Family<T>&, const Penalties<T>&, const Batch<T>&, SolveBatch<T>);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
