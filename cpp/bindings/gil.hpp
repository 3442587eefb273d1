// Dropping and taking the GIL. Use these and never pybind11's guards, which abort the process if the interpreter exits
// meanwhile. Whatever may wait for a SetupLock, as most of Prepared does, must run under Unlocked.
#pragma once

#include <pybind11/pybind11.h>

#include "argand/runtime/threads.hpp"

namespace argand::bindings {

namespace py = pybind11;

// While it lives the GIL is released, `threads` threads may work, and Ctrl-C raises from checkpoint().
class Unlocked {
 public:
  explicit Unlocked(int threads);

 private:
  struct Release {
    Release();
    ~Release() noexcept(false);
  } release_;
  Call call_;
};

// While it lives the GIL is held.
class Locked : Pinned {
 public:
  Locked();
  ~Locked();

 private:
  PyThreadState* released_;
  PyGILState_STATE state_{};
};

py::object call_with_tuple(py::handle function, const py::tuple& arguments);

// function(arguments...), for any function that is written in Python. It needs the GIL.
template <class... Arguments>
py::object call_python(py::handle function, const Arguments&... arguments) {
  return call_with_tuple(function, py::make_tuple(arguments...));
}

}  // namespace argand::bindings
