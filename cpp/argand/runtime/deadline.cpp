#include "argand/runtime/deadline.hpp"

#include <utility>

namespace argand {
namespace {

// Lets most iterations end by themselves, and keeps the overrun well under a second.
constexpr std::chrono::milliseconds kGrace{250};

thread_local Clock::time_point deadline = kNever;

}  // namespace

Deadline::Deadline(Clock::time_point when) : outer_(std::exchange(deadline, when)) {}

Deadline::~Deadline() { deadline = outer_; }

Clock::time_point Deadline::current() { return deadline; }

void Deadline::enforce(Clock::time_point now) {
  if (now - kGrace >= deadline) throw OutOfTime();
}

bool past_deadline() { return deadline != kNever && Clock::now() >= deadline; }

bool out_of_time() { return deadline != kNever && Clock::now() - kGrace >= deadline; }

}  // namespace argand
