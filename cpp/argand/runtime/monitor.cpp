#include "argand/runtime/monitor.hpp"

#include <algorithm>
#include <cmath>

namespace argand {

void Monitor::begin(const char* method, Index patience) {
  method_ = method;
  patience_ = patience;
  repeat_ = iteration_ >= 0;
  began_ = last_progress_ = std::max<Index>(iteration_, 0);
  best_error_ = best_objective_ = kInfinity;
  status_.reset();
}

bool Monitor::keep_going(const Score& score) {
  if (status_) return false;
  score_ = score;
  const bool fresh = !std::exchange(repeat_, false);
  if (fresh) ++iteration_;
  const auto now = Clock::now();
  checkpoint(now);
  const bool stopped = observer_ && fresh && iteration_ > 0 && (*observer_)({iteration_, score, seconds(now)});
  status_ = verdict(stopped, seconds(now));
  return !status_ && !(pause_ && fresh && (*pause_)());
}

bool Monitor::needs_score() const { return observer_ || iteration_ + 1 >= limits_.max_iter || out_of_time(); }

std::optional<Status> Monitor::verdict(bool stopped, double elapsed) {
  if (!std::isfinite(score_.objective)) return Status::kDiverged;
  const bool last = iteration_ >= limits_.max_iter;
  if (score_.error <= limits_.tol && (limits_.tol > 0 || iteration_ == 0 || last)) return Status::kConverged;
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
