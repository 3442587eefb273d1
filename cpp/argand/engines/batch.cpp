#include "argand/engines/batch.hpp"

#include <algorithm>
#include <cmath>

#include "argand/kernels/vectors.hpp"

namespace argand {

void Reporter::report(double error) {
  constexpr std::chrono::milliseconds kBetweenReports{100};
  if (!progress_ || std::this_thread::get_id() != caller_ || Clock::now() < next_report_) return;
  next_report_ = Clock::now() + kBetweenReports;
  progress_(finished_, error);
}

template <class T>
void Supervisor<T>::share_out(Index count, FunctionRef<void(Index)> work) const {
  if (concurrent_) return parallel_for(count, work);
  for (Index k = 0; k < count; ++k) work(k);
}

template <class T>
typename Supervisor<T>::Saved Supervisor<T>::run(Index k, const Task& task) {
  Outcome& outcome = outcomes[k];
  const auto observe = [&](Progress progress) {
    progress.score.objective *= task.dual_unit * task.b_unit;
    if (batch_.history) outcome.history.push_back(progress);
    reporter_.report(progress.score.error);
    if (batch_.callback) stopped_ = batch_.callback(batch_.number(k), progress, task.iterate());
    return stopped_;
  };
  Limits limits = batch_.limits;
  const bool skipped = stopped_;
  if (skipped) {
    limits.max_iter = 0;
    limits.rounded = false;
  }
  const bool observed = batch_.history || batch_.callback || (batch_.progress && batch_.problems() == 1);
  Monitor monitor(limits, kEpsilon<T>, observed ? std::optional<Monitor::Observer>(observe) : std::nullopt);

  std::optional<double> saved_lam;
  const auto save = [&] {
    if (!monitor.stages().empty()) outcome.stages = monitor.stages();
    outcome.objective = monitor.score().objective * task.dual_unit * task.b_unit;
    outcome.gap = monitor.score().gap;
    task.save();
    saved_lam = outcome.lam;
  };
  const bool whole = monitor.run([&] { task.solve(monitor); }, save);
  if (whole) save();
  outcome.lam = saved_lam.value_or(outcome.lam);
  outcome.iterations = std::max<Index>(monitor.iteration(), 0);
  outcome.status = skipped && monitor.status() == Status::kMaxIter ? Status::kStopped : monitor.status();
  reporter_.count_finished();
  reporter_.report(monitor.score().error);
  return whole ? Saved::kLast : saved_lam ? Saved::kEarlier : Saved::kNothing;
}

namespace {

constexpr Index kChunks = 32;  // that a batch is cut into, for threads to share
constexpr Index kWidestChunk = 64;
constexpr int kNarrowestChunk = 4;
constexpr int kNarrowestTail = 8;        // the width to which the last chunks narrow
constexpr int kTailParts = 3;            // a chunk takes one part in so many of the problems that are left
constexpr double kSafeUnit = 0x1p60;     // a unit within this factor of 1 takes no x out of range
constexpr double kSafeFactor = 0x1p100;  // a factor this near to 1 is within every T's range

template <class T>
class Runner {
 public:
  Runner(const Prepared<T>& a, const Batch<T>& batch, Degrees degrees, FunctionRef<void(const Instance<T>&)> solve,
         FunctionRef<double(const Instance<T>&)> objective_at_zero)
      : a_(a),
        batch_(batch),
        degrees_(degrees),
        solve_(solve),
        objective_at_zero_(objective_at_zero),
        supervisor_(batch, a.concurrent()) {}

  std::vector<Outcome> run() {
    const Index problems = batch_.problems();
    if (problems == 0) {
      a_.correlate({}, {});
      return {};
    }
    // The first problem surveys A. It then runs alone, with all the threads for the set-up that the others will share,
    // unless that would add much to the rounds that the batch takes.
    const Chunk head = load(0, 1);
    const bool alone = problems == 1 || problems > kFewRounds * thread_count();
    if (alone) solve(head);
    if (problems == 1) return std::move(supervisor_.outcomes);
    // Chunks are wide enough for a matrix product, and many enough to share out.
    const Index widest = std::max<Index>(1, panel_width<T>(std::max(a_.rows(), a_.cols())) / batch_.channels);
    const Index width =
        std::min({problems < kChunks ? 1 : std::max<Index>(kNarrowestChunk, problems / kChunks), kWidestChunk, widest});
    // The last ones narrow, so that the threads finish together.
    List<Index> starts(alone ? 0 : 1, 0);
    for (Index first = 1; first < problems;
         first += std::min(width, std::max<Index>(kNarrowestTail, (problems - first) / kTailParts)))
      starts.push_back(first);
    const Index chunks = std::ssize(starts);
    starts.push_back(problems);
    supervisor_.share_out(
        chunks, [&](Index k) { starts[k] == 0 ? solve(head) : solve(load(starts[k], starts[k + 1] - starts[k])); });
    return std::move(supervisor_.outcomes);
  }

 private:
  using Saved = typename Supervisor<T>::Saved;
  static constexpr Index kFewRounds = 4;

  // Consecutive problems, scaled. Where a chunk ends decides the last bits, so it must not depend on the threads.
  struct Chunk {
    Index first;
    Matrix<T> b;
    Matrix<T> correlation;
    List<double> units;
  };

  Chunk load(Index first, Index count) const {
    const Index channels = batch_.channels;
    Matrix<T> b = batch_.b.columns(first * channels, count * channels);
    List<double> units(count);
    for (Index k = 0; k < count; ++k) {
      const Out<T> own = b.col_range(k * channels, channels);
      units[k] = unit_for(largest_part(own));
      rescale(1 / units[k], own, own);
    }
    Matrix<T> correlation(a_.cols(), b.cols());
    try {
      const Deadline deadline(first == 0 ? kNever : batch_.limits.deadline());
      checkpoint();
      a_.correlate(b, correlation);
    } catch (const OutOfTime&) {
      set_zero(correlation);  // its problems will find the same, and never read it
    }
    return {first, std::move(b), std::move(correlation), std::move(units)};
  }

  // Threads that have no chunk of their own take problems from the others'.
  void solve(const Chunk& chunk) {
    const Index channels = batch_.channels;
    supervisor_.share_out(std::ssize(chunk.units), [&](Index k) {
      run_problem(chunk.first + k, chunk.b.col_range(k * channels, channels),
                  chunk.correlation.col_range(k * channels, channels), chunk.units[k]);
    });
  }

  void run_problem(Index index, In<T> b, In<T> correlation, double b_unit) {
    const Index channels = batch_.channels;
    const double x_unit = b_unit / a_.unit();
    const double dual_unit = power(b_unit, degrees_.b - 1) * power(a_.unit(), degrees_.a);
    const Out<T> answer = batch_.x.col_range(index * channels, channels);
    const Out<T> proof = batch_.dual.col_range(index * channels, channels);
    Outcome& outcome = supervisor_.outcomes[index];

    // Under a deadline, the results hold the last saved iterate while the solver works on.
    const Matrix<T> own_dual(batch_.limits.deadline() == kNever ? 0 : proof.rows(), channels);
    const Out<T> dual = own_dual.empty() ? proof : own_dual;

    Matrix<T> x(a_.cols(), channels);
    const In<T> start = batch_.start(index);
    start.empty() ? set_zero(x) : rescale(1 / x_unit, start, x);

    const auto instance = [&](Monitor& monitor) -> Instance<T> {
      return {batch_.number(index), b, correlation, b_unit, a_.unit(), x, dual, monitor, outcome};
    };
    const auto solve = [&](Monitor& monitor) { solve_(instance(monitor)); };
    const auto save = [&] {
      rescale(x_unit, x, answer);
      rescale(dual_unit, dual, proof);
    };
    const Matrix<T> shown(batch_.callback ? x.rows() : 0, channels);
    const auto show = [&]() -> In<T> {
      rescale(x_unit, x, shown);
      return shown;
    };
    const Saved saved = supervisor_.run(index, {solve, save, show, dual_unit, b_unit});
    if (saved == Saved::kLast && !(survives(x, x_unit, answer) && std::isfinite(largest_part(proof)))) {
      outcome.status = Status::kDiverged;
    } else if (saved == Saved::kNothing) {  // the start is handed back, with an objective only if that takes no product
      start.empty() ? set_zero(answer) : copy(start, answer);
      set_zero(proof);
      Monitor unused(batch_.limits, kEpsilon<T>);
      const double at_zero = objective_at_zero_(instance(unused)) * dual_unit * b_unit;
      outcome.objective = largest_part(answer) == 0 ? at_zero : std::nan("");
      outcome.gap = 1;
    }
  }

  // Whether x is still the same point in the caller's units, where it might overflow or underflow.
  static bool survives(In<T> x, double unit, In<T> answer) {
    if (unit > 1 / kSafeUnit && unit < kSafeUnit) return true;
    const double size = largest_part(answer);
    return largest_part(x) == 0 ||
           (std::isfinite(size) && size * kEpsilon<T> > std::numeric_limits<Real<T>>::denorm_min());
  }

  // In two steps where the factor itself is beyond T's range.
  static void rescale(double factor, In<T> from, Out<T> to) {
    if (factor > 1 / kSafeFactor && factor < kSafeFactor) return scale(factor, from, to);
    const double half = unit_for(std::sqrt(factor));
    scale(half, from, to);
    scale(factor / half, to, to);
  }

  static double power(double base, int exponent) { return exponent == 0 ? 1 : exponent > 0 ? base : 1 / base; }

  const Prepared<T>& a_;
  const Batch<T>& batch_;
  Degrees degrees_;
  FunctionRef<void(const Instance<T>&)> solve_;
  FunctionRef<double(const Instance<T>&)> objective_at_zero_;
  Supervisor<T> supervisor_;
};

}  // namespace

template <class T>
std::vector<Outcome> run_batch(const Prepared<T>& a, const Batch<T>& batch, Degrees degrees,
                               std::type_identity_t<FunctionRef<void(const Instance<T>&)>> solve,
                               std::type_identity_t<FunctionRef<double(const Instance<T>&)>> objective_at_zero) {
  return Runner<T>(a, batch, degrees, solve, objective_at_zero).run();
}

#define ARGAND_INSTANTIATE(T)                                                              \
  template class Supervisor<T>;                                                            \
  template std::vector<Outcome> run_batch<T>(const Prepared<T>&, const Batch<T>&, Degrees, \
                                             FunctionRef<void(const Instance<T>&)>,        \
                                             FunctionRef<double(const Instance<T>&)>);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
