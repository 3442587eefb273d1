// Runs a solver over the right-hand sides of one call. A Supervisor schedules the problems and watches each solve.
// run_batch() adds scaling: it hands A and b over at a size near 1, by powers of two, and scales the answer back.
#pragma once

#include <algorithm>
#include <functional>
#include <thread>
#include <vector>

#include "argand/linear/prepared.hpp"
#include "argand/runtime/monitor.hpp"

namespace argand {

// A matrix in any layout. The steps count entries.
template <class T>
struct Strided {
  const T* data;
  Index rows;
  Index cols;
  Index row_step;
  Index col_step;

  Strided col_range(Index first, Index count) const {
    return {data + first * col_step, rows, count, row_step, col_step};
  }

  Matrix<T> columns(Index first, Index count) const {
    Matrix<T> out(rows, count);
    for (Index i = 0; i < rows; ++i) {
      for (Index j = 0; j < count; ++j) out(i, j) = data[i * row_step + (first + j) * col_step];
    }
    return out;
  }
};

// How a problem's objective grows with the scales of b and of A. x always grows as b / A.
struct Degrees {
  int b;
  int a;
};

struct Outcome {
  Status status = Status::kStalled;
  std::string stages = " none";  // the last is the method
  Index iterations = 0;
  double objective = 0;
  double gap = 0;
  double lam = std::numeric_limits<double>::quiet_NaN();
  double residual = 0;  // |A x - b|, for the problems that constrain it
  std::vector<Progress> history{};
};

template <class T>
struct Batch {
  Strided<T> b;
  Index channels = 1;  // columns of b for each problem
  In<T> x0;            // empty, the columns of one problem, or those of all
  Out<T> x;
  Out<T> dual;
  Indices numbers;  // where these are only some of a call's problems, the number of each in that call, rising
  Limits limits;
  bool history = false;
  std::function<bool(Index problem, const Progress&, In<T> x)> callback;  // makes the batch serial
  std::function<void(Index finished, double error)> progress;             // called by the calling thread alone
  Index sharing = 1;  // where these are only some of the problems that share the operator, how many do

  Index problems() const { return b.cols / channels; }
  Index siblings() const { return std::max(problems(), sharing); }
  Index number(Index k) const { return numbers.empty() ? k : numbers[k]; }
  Index place(Index number) const {
    return numbers.empty() ? number : std::ranges::lower_bound(numbers, number) - numbers.begin();
  }
  In<T> start(Index k) const { return x0.cols() > channels ? x0.col_range(k * channels, channels) : x0; }
};

// Counts the problems that have finished on any thread. Reports come from the thread that made it, and not too often.
class Reporter {
 public:
  explicit Reporter(const std::function<void(Index, double)>& progress) : progress_(progress) {}

  void count_finished() { finished_.fetch_add(1, std::memory_order_relaxed); }
  void report(double error);

 private:
  const std::function<void(Index, double)>& progress_;
  std::thread::id caller_ = std::this_thread::get_id();
  Clock::time_point next_report_{};
  alignas(64) std::atomic<Index> finished_{0};
};

// It reads no array of the batch, so each solver keeps its iterate and its dual point where it likes.
template <class T>
class Supervisor {
 public:
  struct Task {
    FunctionRef<void(Monitor&)> solve;  // under the deadline, which may abandon it at any checkpoint
    FunctionRef<void()> save;           // puts the scored iterate in the results: at the end, and at times before
    FunctionRef<In<T>()> iterate;       // what a callback sees
    double dual_unit = 1;  // the caller's objective is the solver's times these two, whose product may overflow
    double b_unit = 1;
  };
  enum class Saved : std::uint8_t { kNothing, kEarlier, kLast };  // which iterate; kLast unless it was abandoned

  // `concurrent`: several problems may be solved at once.
  Supervisor(const Batch<T>& batch, bool concurrent)
      : outcomes(batch.problems()),
        batch_(batch),
        concurrent_(concurrent && !batch.callback),
        reporter_(batch.progress) {}

  // Calls work(0), ..., work(count - 1), on several threads if it may. Calls may nest.
  void share_out(Index count, FunctionRef<void(Index)> work) const;

  // Solves problem k and fills in its outcome. The objective and the gap are set only if an iterate was saved.
  Saved run(Index k, const Task& task);

  std::vector<Outcome> outcomes;

 private:
  const Batch<T>& batch_;
  bool concurrent_;
  bool stopped_ = false;
  Reporter reporter_;
};

// One scaled problem. Whenever the monitor is consulted, and at the end, x is the iterate that was scored.
template <class T>
struct Instance {
  Index index;  // in the call
  In<T> b;
  In<T> correlation;  // A^H b
  double b_unit;      // the caller's b is b_unit times this one
  double a_unit;
  Matrix<T>& x;  // arrives as the warm start, or 0
  Out<T> dual;
  Monitor& monitor;
  Outcome& outcome;  // the solver sets `lam` and `residual`, in the caller's units

  // Of one value for each problem, or one for all.
  double own(In<double> values) const { return values[values.size() > 1 ? index : 0]; }
};

// `objective_at_zero` describes a problem for which time ran out before its first score. It may set the outcome's lam,
// and must make no product: the instance has no correlation.
template <class T>
std::vector<Outcome> run_batch(const Prepared<T>& a, const Batch<T>& batch, Degrees degrees,
                               std::type_identity_t<FunctionRef<void(const Instance<T>&)>> solve,
                               std::type_identity_t<FunctionRef<double(const Instance<T>&)>> objective_at_zero);

}  // namespace argand
