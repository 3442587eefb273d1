#include "argand/runtime/pool.hpp"

#include <exception>

#include "argand/runtime/memory.hpp"

#ifndef _WIN32
#include <pthread.h>
#endif
#ifdef __linux__
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>
#endif

namespace argand {
namespace {

using namespace std::chrono_literals;

constexpr auto kTrimAfter = 500ms;
constexpr auto kHireAgainAfter = 1s;
constexpr auto kLongestExit = 100ms;
constexpr int kWakesEach = 2;  // a wake is a system call, so those who are woken wake the others

#ifdef __linux__
long system_id() { return syscall(SYS_gettid); }
bool is_listed(long thread) { return syscall(SYS_tgkill, getpid(), thread, 0) == 0; }

void run_on(const std::vector<int>& places) {
  cpu_set_t set{};
  for (const int cpu : places) CPU_SET(cpu, &set);
  if (!places.empty()) sched_setaffinity(0, sizeof(set), &set);
}
#else
long system_id() { return 0; }
bool is_listed(long /*thread*/) { return false; }
void run_on(const std::vector<int>& /*places*/) {}
#endif

}  // namespace

Pool& Pool::get() {
  static Pool* current = [] {
#ifndef _WIN32
    pthread_atfork([] { get().retire_idle(); }, [] { get().hiring_.unlock(); },
                   [] {
                     Pool& parent = get();
                     current = new Pool(parent.generation + 1);
                     current->provide(parent.cpus_, std::move(parent.places_));
                   });
#endif
    return new Pool(1);
  }();
  return *current;
}

void Pool::provide(int cpus, std::vector<int> places) {
  const std::scoped_lock lock(hiring_);
  cpus_ = cpus;
  places_ = std::move(places);
}

int Pool::offer(Work& work, int wanted, int threads) {
  const int most = std::min(std::max<int>(threads, cpus_) - 1 + stand_ins, kMostWorkers);
  int found = 0;
  bool sleepers = false;
  for (int k = 0; k < most && found < wanted && (k < size_ || hire(k)); ++k) {
    Worker& worker = *workers_[k];
    void* none = nullptr;
    if (worker.work.load(std::memory_order_relaxed) != none || !worker.work.compare_exchange_strong(none, &work))
      continue;
    ++found;
    sleepers = sleepers || worker.asleep;
    work.begin_ = std::min(work.begin_, k);
    work.end_ = std::max(work.end_, k + 1);
  }
  if (sleepers) wake_some();
  return found;
}

int Pool::withdraw(Work& work) const {
  int count = 0;
  for (int k = work.begin_; k < std::min<int>(work.end_, size_); ++k) {
    void* offered = &work;
    count += workers_[k]->work == offered && workers_[k]->work.compare_exchange_strong(offered, nullptr);
  }
  return count;
}

bool Pool::has_left(Work& work) const {
  for (int k = work.begin_; k < std::min<int>(work.end_, size_); ++k) {
    if (workers_[k]->work == taken(&work)) return false;
  }
  return true;
}

bool Pool::hire(int index) {
  const std::scoped_lock lock(hiring_);
  if (index != size_) return index < size_;
  if (Clock::now() < next_hire_) return false;
  try {
    if (workers_[index] == nullptr) workers_[index] = new Worker;
    Worker& worker = *workers_[index];
    const std::scoped_lock starting(worker.mutex);
    worker.thread = std::thread([this, &worker, places = places_] {
      run_on(places);
      serve(worker);
    });
    ++size_;
    worker.work = nullptr;
  } catch (const std::exception&) {
    next_hire_ = Clock::now() + kHireAgainAfter;  // the system allows no more threads: those we have do the work
    return false;
  }
  return true;
}

void Pool::serve(Worker& worker) {
  {
    const std::scoped_lock started(worker.mutex);
    worker.system_id = system_id();
  }
  for (;;) {
    void* work = nullptr;
    while (!spin_until([&] { return (work = worker.work) != nullptr; }, kSpinFor)) sleep(worker);
    if (work == &worker) return;
    if (!worker.work.compare_exchange_strong(work, taken(work))) continue;
    static_cast<Work*>(work)->help();
    worker.work.store(nullptr, std::memory_order_release);
  }
}

void Pool::sleep(Worker& worker) {
  std::unique_lock lock(worker.mutex);
  worker.asleep = true;
  const auto woken = [&] { return !worker.asleep || worker.work != nullptr; };
  if (!worker.bell.wait_for(lock, kTrimAfter, woken)) trim_blocks(size_);
  while (!worker.bell.wait_for(lock, 1h, woken)) {
  }
  worker.asleep = false;
  lock.unlock();
  wake_some();
}

bool Pool::Worker::wake() {
  if (!asleep || !asleep.exchange(false)) return false;
  mutex.lock();  // the worker is now either before its test of `asleep`, or waiting
  mutex.unlock();
  bell.notify_one();
  return true;
}

void Pool::wake_some() const {
  for (int k = 0, woken = 0; k < size_ && woken < kWakesEach; ++k) {
    woken += workers_[k]->work != nullptr && workers_[k]->wake();
  }
}

// Before a fork, so that Python does not count them as threads that make it unsafe. It leaves `hiring_` locked.
void Pool::retire_idle() {
  hiring_.lock();
  for (; size_ > 0; --size_) {
    Worker& worker = *workers_[size_ - 1];
    void* none = nullptr;
    if (!worker.work.compare_exchange_strong(none, &worker)) return;
    worker.wake();
    worker.thread.join();
    spin_until([&] { return !is_listed(worker.system_id); }, kLongestExit);
  }
}

}  // namespace argand
