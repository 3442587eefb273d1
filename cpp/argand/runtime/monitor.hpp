// When to stop, and why. Every solver's loop is `while (monitor.keep_going(score))`.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "argand/runtime/threads.hpp"
#include "argand/runtime/types.hpp"

namespace argand {

// In the order of STATUSES in _result.py.
enum class Status : std::uint8_t { kConverged, kMaxIter, kMaxTime, kStalled, kDiverged, kInfeasible, kStopped };

struct Limits {
  double tol = 1e-6;  // 0 runs max_iter iterations
  Index max_iter = 100000;
  double max_time = kInfinity;  // seconds since `start`
  Clock::time_point start = Clock::now();
  bool rounded = false;  // the answer will be rounded to single precision, for which most of tol is held back

  Clock::time_point deadline() const;
};

// How good the current iterate is.
struct Score {
  double objective = kInfinity;
  double gap = kInfinity;    // as reported: NaN where the problem has none
  double error = kInfinity;  // what must fall to `tol`: the gap plus its rounding error, or the worst residual
};

struct Progress {
  Index iteration;
  Score score;
  double seconds;
};

class Monitor {
 public:
  // Sees every iteration but the 0th, and stops the solve by returning true.
  using Observer = FunctionRef<bool(const Progress&)>;

  // `epsilon` is that of the working precision.
  Monitor(const Limits& limits, double epsilon, std::optional<Observer> observer = std::nullopt)
      : limits_(limits), epsilon_(epsilon), observer_(observer) {}

  // For a solve nested in this one: it shares the deadline, and nobody observes it.
  Monitor inner(double tol, Index max_iter) const {
    return {{tol, max_iter, limits_.max_time, limits_.start}, epsilon_};
  }

  // Runs `solve` under the deadline, and returns false if time ran out in the middle of a step. Against that event,
  // `save` is called every so often from keep_going(), to put the scored iterate by.
  bool run(FunctionRef<void()> solve, FunctionRef<void()> save);

  // Names what runs from now on. It has stalled once neither the error nor the objective has improved for
  // `patience` iterations, nor in the last third of its run. A method may take over from one that was paused or that
  // stalled: its first score then stands for the iteration at which the other ended.
  void begin(const char* method, Index patience);

  // Adds a name to stages(), for an algorithm that drives the method which begins next.
  void enter(std::string_view stage);

  // Takes the score of iteration 0, 1, ... and says whether to make another.
  bool keep_going(const Score& score);

  // The same for an iterate of which there is only an estimate. That ends no solve and is shown to nobody: `exact` is
  // called for the true score wherever one is needed.
  bool keep_going(const Score& estimate, FunctionRef<Score()> exact);

  // Runs `stage`, in which keep_going() also returns false, leaving the solve unfinished, once `pause` returns true.
  void run_until(FunctionRef<bool()> pause, FunctionRef<void()> stage);

  // Ends the solve for a reason that only the solver can see.
  void stop(Status status) { status_ = status; }

  // Where the limits say so, `round` rounds the finished answer and scores it again. That score then decides.
  void round_off(FunctionRef<Score()> round);

  // Whether the next score will be looked at, so that a solver which certifies only now and then must do it now.
  bool needs_score() const;

  bool finished() const { return status_.has_value(); }
  bool stuck() const { return status() == Status::kStalled || status() == Status::kDiverged; }  // or unfinished
  Status status() const { return status_.value_or(Status::kStalled); }
  const Score& score() const { return score_; }
  const char* method() const { return method_; }
  const std::string& stages() const { return stages_; }  // the names so far, each after a space
  Index iteration() const { return iteration_; }
  double tol() const { return limits_.rounded ? kBeforeRounding * limits_.tol : limits_.tol; }
  Index max_iter() const { return limits_.max_iter; }

  static constexpr double kBeforeRounding = 0.03;  // the share of tol to reach first

 private:
  double seconds(Clock::time_point now) const { return std::chrono::duration<double>(now - limits_.start).count(); }
  bool count(const Score& score);
  bool stalled();
  std::optional<Status> verdict(bool stopped, double elapsed);

  Limits limits_;
  double epsilon_;
  std::optional<Observer> observer_;
  std::optional<FunctionRef<bool()>> pause_;
  std::optional<FunctionRef<void()>> save_;
  Clock::time_point next_save_{};
  std::optional<Status> status_;
  Score score_;
  const char* method_ = "";
  std::string stages_;
  Index iteration_ = -1;
  Index began_ = 0;
  Index patience_ = 0;
  Index last_progress_ = 0;
  double best_error_ = kInfinity;
  double best_objective_ = kInfinity;
  bool repeat_ = false;
};

}  // namespace argand
