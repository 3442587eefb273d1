#include "bindings/gil.hpp"

#include <thread>

#ifndef _WIN32
#include <pthread.h>
#endif

namespace argand::bindings {
namespace {

thread_local PyThreadState* released = nullptr;  // while this thread has let go of the GIL

// An exiting interpreter ends any other thread that asks for the GIL. That would run our destructors without the GIL,
// and free a stack that workers still read. So the thread sleeps where it is until the process ends.
template <class Step>
void or_sleep_at_exit(const Step& step) {
#ifdef _WIN32
  step();
#else
  const auto sleep = [](void* /*unused*/) {
    for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
  };
  pthread_cleanup_push(sleep, nullptr);
  step();
  pthread_cleanup_pop(0);
#endif
}

void take_back() {
  or_sleep_at_exit([] { PyEval_RestoreThread(std::exchange(released, nullptr)); });
}

void raise_pending_signal() {
  const Locked locked;
  int raised = 0;
  or_sleep_at_exit([&] { raised = PyErr_CheckSignals(); });
  if (raised != 0) throw py::error_already_set();
}

}  // namespace

Unlocked::Unlocked(int threads) : call_(threads, raise_pending_signal) {}
Unlocked::Release::Release() { released = PyEval_SaveThread(); }
// NOLINTNEXTLINE(bugprone-unsafe-to-allow-exceptions): with noexcept, GCC may abort before the thread goes to sleep
Unlocked::Release::~Release() noexcept(false) { take_back(); }

Locked::Locked() : released_(released) {
  if (released_ != nullptr) {
    take_back();
  } else {
    or_sleep_at_exit([this] { state_ = PyGILState_Ensure(); });
  }
}

Locked::~Locked() {
  if (released_ != nullptr) {
    released = PyEval_SaveThread();
  } else {
    PyGILState_Release(state_);
  }
}

py::object call_with_tuple(py::handle function, const py::tuple& arguments) {
  PyObject* result = nullptr;
  or_sleep_at_exit([&] { result = PyObject_CallObject(function.ptr(), arguments.ptr()); });
  if (result == nullptr) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(result);
}

}  // namespace argand::bindings
