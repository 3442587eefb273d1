#include "argand/runtime/threads.hpp"

#include <condition_variable>
#include <exception>
#include <memory>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include "argand/runtime/memory.hpp"

#if defined(__x86_64__) || defined(_M_X64)
#include <emmintrin.h>
#endif
#ifndef _WIN32
#include <pthread.h>
#endif

namespace argand {
namespace {

using namespace std::chrono_literals;

constexpr auto kPollEvery = 50ms;
constexpr auto kSpinFor = 400us;  // longer than the serial stretches inside one iteration
constexpr auto kTrimAfter = 500ms;

// Unwinds a task whose sibling has failed. The caller sees the sibling's exception instead.
struct Abandoned : std::exception {};

struct Job {
  FunctionRef<void(Index)> task;
  Index count;
  std::atomic<Index> next{0};
  std::atomic<bool> failed{false};
  std::exception_ptr error{};

  void fail() {
    if (!failed.exchange(true)) error = std::current_exception();
  }
};

struct ThreadState {
  int threads = 1;
  void (*poll)() = nullptr;
  Clock::time_point next_poll{};
  Job* job = nullptr;
};

thread_local ThreadState state;

// Runs the task `first`, if there is one, and then whichever remain.
void work_on(Job& job, Index first) {
  const int threads = std::exchange(state.threads, 1);
  Job* const outer = std::exchange(state.job, &job);
  try {
    for (Index k = first; k < job.count && !job.failed.load(std::memory_order_relaxed); k = job.next++) job.task(k);
  } catch (...) {
    job.fail();
  }
  state.threads = threads;
  state.job = outer;
}

// Whether `done` came true within kSpinFor.
template <class Done>
bool spin_until(const Done& done) {
  if (done()) return true;
  const auto deadline = Clock::now() + kSpinFor;
  do {
    for (int k = 0; k < 128; ++k) {
      if (done()) return true;
#if defined(__x86_64__) || defined(_M_X64)
      _mm_pause();
#endif
    }
    std::this_thread::yield();
  } while (Clock::now() < deadline);
  return done();
}

class Pool {
 public:
  // False, with nothing run, while another thread is using the pool.
  bool try_run(Job& job, int helpers) {
    const std::unique_lock lock(in_use_, std::try_to_lock);
    if (!lock) return false;
    hire(helpers);
    job.next = 1;  // the caller always takes the first task, whose data are then still in its cache
    job_ = &job;
    for (int k = 0; k < std::min(helpers, static_cast<int>(workers_.size())); ++k) workers_[k]->wake();
    work_on(job, 0);
    job_ = nullptr;
    wait_for_workers(job);
    return true;
  }

 private:
  struct alignas(64) Worker {
    std::atomic<bool> wanted{false};
    std::atomic<bool> asleep{false};
    std::mutex mutex;
    std::condition_variable bell;

    void wake() {
      wanted = true;
      if (!asleep) return;
      mutex.lock();  // the worker is now either before its test of `wanted`, or waiting
      mutex.unlock();
      bell.notify_one();
    }

    void wait() {
      const auto is_wanted = [this] { return wanted.load(); };
      if (!spin_until(is_wanted)) {
        std::unique_lock lock(mutex);
        asleep = true;
        if (!bell.wait_for(lock, kTrimAfter, is_wanted)) trim_blocks();
        while (!bell.wait_for(lock, 1h, is_wanted)) {
        }
        asleep = false;
      }
      wanted = false;
    }
  };

  void hire(int count) {
    while (static_cast<int>(workers_.size()) < count) {
      workers_.push_back(std::make_unique<Worker>());
      try {
        std::thread([this, worker = workers_.back().get()] { serve(*worker); }).detach();
      } catch (const std::system_error&) {
        workers_.pop_back();  // the system allows no more threads: those we have do the work
        return;
      }
    }
  }

  [[noreturn]] void serve(Worker& worker) {
    for (;;) {
      worker.wait();
      ++working_;
      if (Job* job = job_) work_on(*job, job->next++);
      --working_;
    }
  }

  void wait_for_workers(Job& job) const {
    const auto start = Clock::now();
    while (!spin_until([this] { return working_ == 0; })) {
      if (Clock::now() - start > 20ms) std::this_thread::sleep_for(1ms);
      try {
        checkpoint();
      } catch (...) {
        job.fail();
      }
    }
  }

  std::mutex in_use_;
  std::vector<std::unique_ptr<Worker>> workers_;
  alignas(64) std::atomic<Job*> job_{nullptr};
  alignas(64) std::atomic<int> working_{0};
};

// Never destroyed, since its threads outlive main(). A forked child has none of them, and starts a pool of its own.
Pool*& pool() {
  static Pool* current = [] {
#ifndef _WIN32
    pthread_atfork(nullptr, nullptr, [] { pool() = new Pool; });
#endif
    return new Pool;
  }();
  return current;
}

}  // namespace

Call::Call(int threads, void (*poll)()) : outer_poll_(state.poll), outer_threads_(state.threads) {
  state.threads = std::max(threads, 1);
  state.poll = poll;
  if (outer_poll_ == nullptr) state.next_poll = Clock::now() + kPollEvery;
}

Call::~Call() {
  state.threads = outer_threads_;
  state.poll = outer_poll_;
  if (outer_poll_ == nullptr) trim_blocks();
}

void checkpoint(Clock::time_point now) {
  ThreadState& own = state;
  if (own.job != nullptr && own.job->failed.load(std::memory_order_relaxed)) throw Abandoned();
  if (own.poll == nullptr || now < own.next_poll) return;
  own.next_poll = now + kPollEvery;
  own.poll();
}

int thread_count() { return state.threads; }

void parallel_for(Index count, FunctionRef<void(Index)> task) {
  const Index threads = std::min<Index>(state.threads, count);
  if (threads <= 1) {
    for (Index k = 0; k < count; ++k) task(k);
    return;
  }
  Job job{task, count};
  if (!pool()->try_run(job, static_cast<int>(threads) - 1)) work_on(job, job.next++);
  if (job.error) std::rethrow_exception(job.error);
}

}  // namespace argand
