// Parallel loops, and interruption. Work is always divided so that results do not depend on the number of threads.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>

#include "argand/runtime/deadline.hpp"
#include "argand/runtime/types.hpp"

namespace argand {

struct Job;

// One call from Python. While it lives, this thread may use `threads` threads, and checkpoint() calls `poll` a few
// times a second, which throws to end the call.
class Call : Pinned {
 public:
  Call(int threads, void (*poll)());
  ~Call();

 private:
  void (*outer_poll_)();
  Job* outer_job_;
  int outer_threads_;
  Deadline own_deadline_{kNever};  // a user's operator may call in while another solve is running out of time
};

// Throws if the call was interrupted or is out of time, or if a sibling task has failed. Long loops call it every
// millisecond or so.
void checkpoint(Clock::time_point now = Clock::now());

// The threads that the caller may use now. A parallel task has a share of them, which grows as its siblings end.
int thread_count();

// Runs task(0), ..., task(count - 1), handed out in order as threads come free. The first exception is rethrown.
// Loops may nest. A call never has more than its `threads` at work, and takes up workers as other calls let go of them.
void parallel_for(Index count, FunctionRef<void(Index)> task);

// Guards set-up that one thread makes while others wait. Those who wait can be interrupted, and lend their threads to
// the maker. The maker may want the GIL, so never take this with the GIL held.
class SetupLock {
 public:
  void lock();
  void unlock();

 private:
  std::atomic<int> holder_{0};  // the holder's generation of process, so that a forked child finds it free
  int outer_threads_ = 0;
};

// Entries of a vector below which a second thread does not pay for one light pass.
inline constexpr Index kGrain = 8192;

// Runs work(first, count) on consecutive ranges that cover [0, size): one for each thread, but none much shorter than
// `grain`. Each starts at a multiple of `alignment`.
template <class Work>
void parallel_ranges(Index size, Index grain, Index alignment, const Work& work) {
  const Index parts = size < 2 * grain ? 1 : std::min<Index>(thread_count(), size / std::max<Index>(grain, 1));
  if (parts <= 1) {
    work(Index{0}, size);
    return;
  }
  const Index length = round_up(ceil_div(size, parts), alignment);
  parallel_for(ceil_div(size, length),
               [&](Index part) { work(part * length, std::min(length, size - part * length)); });
}

// Folds part(first, count) over consecutive ranges that cover [0, size). The ranges depend on `size` and `grain` alone.
template <class Part, class Fold>
auto parallel_reduce(Index size, Index grain, const Part& part, const Fold& fold) {
  if (size < 2 * grain) return part(Index{0}, size);
  constexpr Index kMostRanges = 128;
  const Index length =
      round_up(ceil_div(size, std::min(kMostRanges, size / std::max<Index>(grain, 1)) & ~Index{1}), 16);
  const Index ranges = ceil_div(size, length);
  std::array<decltype(part(size, size)), kMostRanges> values{};
  parallel_ranges(ranges, 1, 1, [&](Index first, Index count) {
    for (Index k = first; k < first + count; ++k) values[k] = part(k * length, std::min(length, size - k * length));
  });
  for (Index k = 1; k < ranges; ++k) values[0] = fold(values[0], values[k]);
  return values[0];
}

template <class Part>
auto parallel_sum(Index size, Index grain, const Part& part) {
  return parallel_reduce(size, grain, part, [](const auto& a, const auto& b) { return a + b; });
}

}  // namespace argand
