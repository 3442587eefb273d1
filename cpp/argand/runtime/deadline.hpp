// How `max_time` reaches into every stage of a solve. A loop that can end early with something to show asks
// past_deadline(). All other work is abandoned at its next checkpoint(), a moment later.
#pragma once

#include <chrono>
#include <exception>

#include "argand/runtime/types.hpp"

namespace argand {

using Clock = std::chrono::steady_clock;

inline constexpr Clock::time_point kNever = Clock::time_point::max();

struct OutOfTime : std::exception {};

// While it lives, it is this thread's deadline. Parallel tasks inherit it.
class Deadline : Pinned {
 public:
  explicit Deadline(Clock::time_point when);
  ~Deadline();

  static Clock::time_point current();

  // Throws OutOfTime once the deadline is well past.
  static void enforce(Clock::time_point now);

 private:
  Clock::time_point outer_;
};

bool past_deadline();

// Whether a checkpoint would throw OutOfTime. Asking costs far less than that, where thousands of problems remain.
bool out_of_time();

}  // namespace argand
