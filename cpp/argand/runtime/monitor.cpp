#include "argand/runtime/monitor.hpp"

#include <algorithm>
#include <cmath>

namespace argand {
namespace {

constexpr std::chrono::milliseconds kSaveEvery{10};  // the most work that an abandoned step takes with it
constexpr double kLongestTime = 1e9;                 // seconds; the clock overflows soon after

}  // namespace

Clock::time_point Limits::deadline() const {
  if (!(max_time < kLongestTime)) return kNever;
  return start + std::chrono::ceil<Clock::duration>(std::chrono::duration<double>(max_time));
}

bool Monitor::run(FunctionRef<void()> solve, FunctionRef<void()> save) {
  const Deadline deadline(limits_.deadline());
  if (!out_of_time()) {
    if (Deadline::current() != kNever) save_ = save;
    try {
      solve();
      return true;
    } catch (const OutOfTime&) {  // NOLINT(bugprone-empty-catch): it ends as if it had not begun
    }
  }
  status_ = Status::kMaxTime;
  return false;
}

void Monitor::begin(const char* method, Index patience) {
  enter(method_ = method);
  patience_ = patience;
  repeat_ = iteration_ >= 0;
  began_ = last_progress_ = std::max<Index>(iteration_, 0);
  best_error_ = best_objective_ = kInfinity;
  status_.reset();
}

void Monitor::enter(std::string_view stage) {
  if (stages_ == " none") stages_.clear();  // a method is needed after all
  if (std::string_view(stages_).substr(stages_.rfind(' ') + 1) != stage) stages_.append(" ").append(stage);
}

void Monitor::run_until(FunctionRef<bool()> pause, FunctionRef<void()> stage) {
  const auto outer = std::exchange(pause_, pause);
  stage();
  pause_ = outer;
}

// False if the score stands for an iteration that is already counted.
bool Monitor::count(const Score& score) {
  score_ = score;
  if (std::exchange(repeat_, false)) return false;
  ++iteration_;
  return true;
}

bool Monitor::keep_going(const Score& estimate, FunctionRef<Score()> exact) {
  if (status_) return false;
  if (needs_score() || (save_ && Clock::now() >= next_save_)) return keep_going(exact());
  const bool fresh = count(estimate);
  const Deadline between_steps(kNever);
  checkpoint();
  return !(pause_ && fresh && (*pause_)());
}

bool Monitor::keep_going(const Score& score) {
  if (status_) return false;
  const bool fresh = count(score);
  const auto now = Clock::now();
  const Deadline between_steps(kNever);
  checkpoint(now);
  const bool stopped = observer_ && fresh && iteration_ > 0 && (*observer_)({iteration_, score, seconds(now)});
  status_ = verdict(stopped, seconds(now));
  if (save_ && !status_ && now >= next_save_) {
    (*save_)();
    next_save_ = now + kSaveEvery;
  }
  return !status_ && !(pause_ && fresh && (*pause_)());
}

void Monitor::round_off(FunctionRef<Score()> round) {
  if (!std::exchange(limits_.rounded, false) || status_ == Status::kDiverged) return;
  const Deadline between_steps(kNever);
  score_ = round();
  if (score_.error <= tol()) {
    status_ = Status::kConverged;
  } else if (status_ == Status::kConverged) {
    status_ = Status::kStalled;
  }
}

bool Monitor::needs_score() const { return observer_ || iteration_ + 1 >= limits_.max_iter || past_deadline(); }

std::optional<Status> Monitor::verdict(bool stopped, double elapsed) {
  if (!std::isfinite(score_.objective)) return Status::kDiverged;
  const bool last = iteration_ >= limits_.max_iter;
  if (score_.error <= tol() && (limits_.tol > 0 || iteration_ == 0 || last)) return Status::kConverged;
  if (stopped) return Status::kStopped;
  if (last) return Status::kMaxIter;
  if (elapsed >= limits_.max_time) return Status::kMaxTime;
  if (limits_.tol > 0 && stalled()) return Status::kStalled;
  return std::nullopt;
}

bool Monitor::stalled() {
  if (score_.error < 0.9 * best_error_) {
    best_error_ = score_.error;
    last_progress_ = iteration_;
  }
  if (score_.objective + 16 * epsilon_ * std::abs(score_.objective) < best_objective_) {
    best_objective_ = score_.objective;
    last_progress_ = iteration_;
  }
  return iteration_ - last_progress_ >= std::max(patience_, (iteration_ - began_) / 3);
}

}  // namespace argand
