#include "argand/engines/batch.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <thread>

#include "argand/kernels/vectors.hpp"

namespace argand {
namespace {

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
        outcomes_(batch.problems()) {}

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
    if (problems == 1) return std::move(outcomes_);
    // Chunks are wide enough for a matrix product, and many enough to share out.
    const Index widest = std::max<Index>(1, panel_width<T>(std::max(a_.rows(), a_.cols())) / batch_.channels);
    const Index width = std::min({problems < 32 ? 1 : std::max<Index>(4, problems / 32), Index{64}, widest});
    // The last ones narrow, so that the threads finish together.
    List<Index> starts(alone ? 0 : 1, 0);
    for (Index first = 1; first < problems; first += std::min(width, std::max<Index>(8, (problems - first) / 3)))
      starts.push_back(first);
    const Index chunks = std::ssize(starts);
    starts.push_back(problems);
    share_out(chunks,
              [&](Index k) { starts[k] == 0 ? solve(head) : solve(load(starts[k], starts[k + 1] - starts[k])); });
    return std::move(outcomes_);
  }

 private:
  static constexpr Index kFewRounds = 4;

  // Consecutive problems, scaled. Where a chunk ends decides the last bits, so it must not depend on the threads.
  struct Chunk {
    Index first;
    Matrix<T> b;
    Matrix<T> correlation;
    List<double> units;
  };

  void share_out(Index count, FunctionRef<void(Index)> task) const {
    if (a_.concurrent() && !batch_.callback) return parallel_for(count, task);
    for (Index k = 0; k < count; ++k) task(k);
  }

  Chunk load(Index first, Index count) const {
    const Index channels = batch_.channels;
    const Strided<T>& all = batch_.b;
    Matrix<T> b(all.rows, count * channels);
    for (Index i = 0; i < b.rows(); ++i) {
      const T* row = all.data + i * all.row_step + first * channels * all.col_step;
      for (Index j = 0; j < b.cols(); ++j) b(i, j) = row[j * all.col_step];
    }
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
      // Its problems will find the same, and never read the correlation.
    }
    return {first, std::move(b), std::move(correlation), std::move(units)};
  }

  // Threads that have no chunk of their own take problems from the others'.
  void solve(const Chunk& chunk) {
    const Index channels = batch_.channels;
    share_out(std::ssize(chunk.units), [&](Index k) {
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
    const Index number = batch_.numbers.empty() ? index : batch_.numbers[index];
    Outcome& outcome = outcomes_[index];

    // Under a deadline, the results hold the last saved iterate while the solver works on.
    const Matrix<T> own_dual(batch_.limits.deadline() == kNever ? 0 : proof.rows(), channels);
    const Out<T> dual = own_dual.empty() ? proof : own_dual;

    Matrix<T> x(a_.cols(), channels);
    const In<T> start = batch_.x0.cols() > channels ? batch_.x0.col_range(index * channels, channels) : batch_.x0;
    start.empty() ? set_zero(x) : rescale(1 / x_unit, start, x);

    const auto observe = [&](Progress progress) {
      progress.score.objective *= dual_unit * b_unit;
      if (batch_.history) outcome.history.push_back(progress);
      report(progress.score.error);
      if (!batch_.callback) return false;
      const Matrix<T> shown(x.rows(), channels);
      rescale(x_unit, x, shown);
      return stopped_ = batch_.callback(number, progress, shown);
    };
    Limits limits = batch_.limits;
    const bool skipped = stopped_;
    if (skipped) limits.max_iter = 0;
    const bool observed = batch_.history || batch_.callback || (batch_.progress && batch_.problems() == 1);
    Monitor monitor(limits, kEpsilon<T>, observed ? std::optional<Monitor::Observer>(observe) : std::nullopt);
    const Instance<T> one{number, b, correlation, b_unit, a_.unit(), x, dual, monitor, outcome};

    std::optional<double> saved_lam;
    const auto save = [&] {
      rescale(x_unit, x, answer);
      rescale(dual_unit, dual, proof);
      if (!monitor.stages().empty()) outcome.stages = monitor.stages();
      outcome.objective = monitor.score().objective * dual_unit * b_unit;
      outcome.gap = monitor.score().gap;
      saved_lam = outcome.lam;
    };
    const bool whole = monitor.run([&] { solve_(one); }, save);
    outcome.iterations = std::max<Index>(monitor.iteration(), 0);
    outcome.status = skipped && monitor.status() == Status::kMaxIter ? Status::kStopped : monitor.status();
    if (whole) {
      save();
      if (!survives(x, x_unit, answer) || !std::isfinite(largest_part(proof))) outcome.status = Status::kDiverged;
    } else if (saved_lam) {
      outcome.lam = *saved_lam;
    } else {  // the start is handed back, with an objective only if that takes no product
      start.empty() ? set_zero(answer) : copy(start, answer);
      set_zero(proof);
      const double at_zero = objective_at_zero_(one) * dual_unit * b_unit;
      outcome.objective = largest_part(answer) == 0 ? at_zero : std::nan("");
      outcome.gap = 1;
    }
    finished_.fetch_add(1, std::memory_order_relaxed);
    report(monitor.score().error);
  }

  // Whether x is still the same point in the caller's units, where it might overflow or underflow.
  static bool survives(In<T> x, double unit, In<T> answer) {
    if (unit > 0x1p-60 && unit < 0x1p60) return true;
    const double size = largest_part(answer);
    return largest_part(x) == 0 ||
           (std::isfinite(size) && size * kEpsilon<T> > std::numeric_limits<Real<T>>::denorm_min());
  }

  // In two steps where the factor itself is beyond T's range.
  static void rescale(double factor, In<T> from, Out<T> to) {
    if (factor > 0x1p-100 && factor < 0x1p100) return scale(factor, from, to);
    const double half = unit_for(std::sqrt(factor));
    scale(half, from, to);
    scale(factor / half, to, to);
  }

  static double power(double base, int exponent) { return exponent == 0 ? 1 : exponent > 0 ? base : 1 / base; }

  void report(double error) {
    if (!batch_.progress || std::this_thread::get_id() != caller_ || Clock::now() < next_report_) return;
    next_report_ = Clock::now() + std::chrono::milliseconds(100);
    batch_.progress(finished_, error);
  }

  const Prepared<T>& a_;
  const Batch<T>& batch_;
  Degrees degrees_;
  FunctionRef<void(const Instance<T>&)> solve_;
  FunctionRef<double(const Instance<T>&)> objective_at_zero_;
  std::vector<Outcome> outcomes_;
  bool stopped_ = false;
  std::thread::id caller_ = std::this_thread::get_id();
  Clock::time_point next_report_{};
  alignas(64) std::atomic<Index> finished_{0};
};

}  // namespace

template <class T>
std::vector<Outcome> run_batch(const Prepared<T>& a, const Batch<T>& batch, Degrees degrees,
                               std::type_identity_t<FunctionRef<void(const Instance<T>&)>> solve,
                               std::type_identity_t<FunctionRef<double(const Instance<T>&)>> objective_at_zero) {
  return Runner<T>(a, batch, degrees, solve, objective_at_zero).run();
}

#define ARGAND_INSTANTIATE(T)                                                              \
  template std::vector<Outcome> run_batch<T>(const Prepared<T>&, const Batch<T>&, Degrees, \
                                             FunctionRef<void(const Instance<T>&)>,        \
                                             FunctionRef<double(const Instance<T>&)>);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
