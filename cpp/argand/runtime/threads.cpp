#include "argand/runtime/threads.hpp"

#include <exception>
#include <thread>

#include "argand/runtime/memory.hpp"
#include "argand/runtime/pool.hpp"

namespace argand {
namespace {

using namespace std::chrono_literals;

constexpr auto kPollEvery = 50ms;
constexpr auto kSpinForHelpers = 20ms;  // so that a late wake from a nap is small beside the wait
constexpr Clock::duration kLongestNap = 1ms;
constexpr int kNapsPerWait = 16;  // a nap is this fraction of the wait so far
constexpr int kShare = 0;         // in place of a number of threads: an equal share of the job's

// Unwinds a task whose sibling has failed. The caller sees the sibling's exception instead.
struct Abandoned : std::exception {};

struct ThreadState {
  int threads = 1;
  void (*poll)() = nullptr;
  Clock::time_point next_poll{};
  Job* job = nullptr;
};

thread_local ThreadState state;

}  // namespace

// One parallel_for. Its owner is the thread that called it, and the helpers are workers of the pool.
struct Job final : Pool::Work {
  Job(FunctionRef<void(Index)> task, Index first, Index count, int threads)
      : task(task),
        count(count),
        threads(threads),
        vacancies(static_cast<int>(std::min<Index>(threads, count - first)) - 1),
        next(first + 1),  // the owner always takes the first task, whose data are then still in its cache
        sharers(vacancies + 1),
        spare(threads - 1) {}

  void fail() {
    if (!failed.exchange(true)) error = std::current_exception();
  }

  // Runs the task `first`, if there is one, and then whichever remain.
  void work(Index first) {
    ThreadState& own = state;
    const int outer_threads = std::exchange(own.threads, kShare);
    Job* const outer = std::exchange(own.job, this);
    try {
      for (Index k = first; k < count && !failed.load(std::memory_order_relaxed); k = next++) {
        recruit(own);
        task(k);
      }
    } catch (...) {
      fail();
    }
    --sharers;
    own.threads = outer_threads;
    own.job = outer;
  }

  void help() override {
    const Deadline inherited(deadline);
    work(next++);
    ++root->spare;
  }

  // The owner keeps asking for the helpers that it lacks, since other jobs and other calls let go of theirs.
  void recruit(const ThreadState& own) {
    if (owner != &own || vacancies == 0 || root->spare <= 0) return;
    const auto wanted = static_cast<int>(std::clamp<Index>(count - next, 0, vacancies));
    const int allowed = std::clamp(root->spare.fetch_sub(wanted), 0, wanted);
    const int found = allowed > 0 ? Pool::get().offer(*this, allowed, root->threads) : 0;
    if (found < wanted) root->spare += wanted - found;
    vacancies = wanted > 0 ? vacancies - found : 0;
  }

  const FunctionRef<void(Index)> task;
  const Index count;
  const ThreadState* const owner = &state;
  Job* const parent = state.job;
  Job* const root = parent != nullptr ? parent->root : this;
  const int threads;
  const Clock::time_point deadline = Deadline::current();
  std::atomic<bool> failed{false};
  std::exception_ptr error;
  alignas(64) int vacancies;
  std::atomic<Index> next;
  std::atomic<int> sharers;  // the threads that have not yet run out of tasks, or are yet to come
  std::atomic<int> spare;    // of the root: the call's threads that are not at work, at any depth
};

namespace {

// After `spin_for` it naps, and meanwhile another thread may work for `root` in its place. `idle` may throw.
template <class Done, class Idle>
void wait_until(const Done& done, Clock::duration spin_for, Job* root, const Idle& idle) {
  if (spin_until(done, spin_for)) return;
  struct Loan {
    explicit Loan(Job* to) : to(to) { lend(1); }
    ~Loan() { lend(-1); }
    void lend(int threads) const {
      if (to == nullptr) return;
      to->spare += threads;
      Pool::get().stand_ins += threads;
    }
    Job* to;
  } const loan(root);
  for (const auto start = Clock::now() - spin_for; !done();) {
    idle();
    std::this_thread::sleep_for(std::min((Clock::now() - start) / kNapsPerWait, kLongestNap));
  }
}

}  // namespace

Call::Call(int threads, void (*poll)())
    : outer_poll_(state.poll), outer_job_(state.job), outer_threads_(state.threads) {
  state.threads = std::max(threads, 1);
  state.poll = poll;
  state.job = nullptr;
  if (outer_poll_ == nullptr) state.next_poll = Clock::now() + kPollEvery;
}

Call::~Call() {
  state.threads = outer_threads_;
  state.poll = outer_poll_;
  state.job = outer_job_;
  if (outer_poll_ == nullptr) trim_blocks();
}

void checkpoint(Clock::time_point now) {
  ThreadState& own = state;
  for (Job* job = own.job; job != nullptr; job = job->parent) {
    if (job->failed.load(std::memory_order_relaxed)) throw Abandoned();
    job->recruit(own);
  }
  Deadline::enforce(now);
  if (own.poll == nullptr || now < own.next_poll) return;
  own.next_poll = now + kPollEvery;
  own.poll();
}

int thread_count() {
  const ThreadState& own = state;
  if (own.threads != kShare) return own.threads;
  return 1 + (own.job->threads - 1) / own.job->sharers.load(std::memory_order_relaxed);
}

void parallel_for(Index count, FunctionRef<void(Index)> task) {
  for (Index k = 0; k < count; ++k) {
    const int threads = thread_count();
    if (threads == 1 || k + 1 == count) {
      task(k);
      continue;
    }
    Job job(task, k, count, threads);
    job.work(k);
    const Pool& pool = Pool::get();
    if (const int unused = pool.withdraw(job); unused > 0) job.root->spare += unused;
    wait_until([&] { return pool.has_left(job); }, kSpinForHelpers, job.root,
               [&] {
                 try {
                   checkpoint();
                 } catch (...) {
                   job.fail();
                 }
               });
    if (job.error) std::rethrow_exception(job.error);
    return;
  }
}

void SetupLock::lock() {
  ThreadState& own = state;
  Job* const root = own.job != nullptr ? own.job->root : nullptr;
  const int process = Pool::get().generation;
  wait_until([&] { return holder_.load(std::memory_order_relaxed) != process && holder_.exchange(process) != process; },
             kSpinFor, root, [] { checkpoint(); });
  outer_threads_ = own.threads;
  if (root != nullptr) own.threads = root->threads;
}

void SetupLock::unlock() {
  state.threads = outer_threads_;
  holder_.store(0, std::memory_order_release);
}

}  // namespace argand
