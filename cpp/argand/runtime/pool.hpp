// The worker threads. Each serves one piece of work at a time, so calls and nested loops share whichever are free.
#pragma once

#include <condition_variable>
#include <mutex>
#include <thread>
#include <vector>

#include "argand/runtime/threads.hpp"

#if defined(__x86_64__) || defined(_M_X64)
#include <emmintrin.h>
#endif

namespace argand {

inline constexpr std::chrono::microseconds kSpinFor{400};  // longer than the serial stretches inside one iteration

// Whether `done` came true within `time`.
template <class Done>
bool spin_until(const Done& done, Clock::duration time) {
  constexpr int kTestsPerYield = 128;
  if (done()) return true;
  const auto deadline = Clock::now() + time;
  do {
    for (int k = 0; k < kTestsPerYield; ++k) {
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
  class Work {
   public:
    virtual void help() = 0;

   protected:
    ~Work() = default;

   private:
    friend Pool;
    int begin_ = kMostWorkers;  // the range of workers that it was offered to
    int end_ = 0;
  };

  // Never destroyed, since its threads outlive main(). A forked child has none of them, and gets a pool of its own.
  static Pool& get();

  // Concurrent calls together may keep `cpus` CPUs busy. New workers run on `places`, or else where their maker may.
  void provide(int cpus, std::vector<int> places);

  // Offers `work` to at most `wanted` free workers, for a call with so many `threads`. Returns to how many.
  int offer(Work& work, int wanted, int threads);

  // Takes back the offers that no worker has taken up, and counts them. Then `work` must live until has_left(work).
  int withdraw(Work& work) const;
  bool has_left(Work& work) const;

  const int generation;           // 1, and one more in each forked child
  std::atomic<int> stand_ins{0};  // further workers allowed, in place of threads that nap

 private:
  static constexpr int kMostWorkers = 1024;

  struct alignas(64) Worker {
    std::atomic<void*> work{nullptr};  // null, an offer, taken(offer), or the worker itself once it is retired
    std::atomic<bool> asleep{false};
    std::mutex mutex;
    std::condition_variable bell;
    std::thread thread;
    long system_id = 0;

    bool wake();
  };

  explicit Pool(int generation) : generation(generation) {}
  static void* taken(void* work) { return static_cast<char*>(work) + 1; }
  bool hire(int index);
  void serve(Worker& worker);
  void sleep(Worker& worker);
  void wake_some() const;
  void retire_idle();

  std::mutex hiring_;
  Clock::time_point next_hire_{};
  std::vector<int> places_;
  std::atomic<int> cpus_{1};
  std::atomic<int> size_{0};
  std::array<Worker*, kMostWorkers> workers_{};
};

}  // namespace argand
