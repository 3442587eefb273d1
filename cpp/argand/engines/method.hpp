// What every method is given, and how a problem's table of methods is searched.
#pragma once

#include <stdexcept>

#include "argand/engines/settings.hpp"
#include "argand/runtime/matrix.hpp"
#include "argand/runtime/monitor.hpp"

namespace argand {

inline constexpr int kReviewSpacing = 2;  // the wait for a method's next review is the iterations so far over this

// What a solve reports as its method if it was solved before any could run.
inline constexpr const char* kNoMethod = "none";

// A method calls monitor.begin(), then monitor.keep_going() with the score of its start and of each iteration. At each
// of those calls, and when it returns, x is the iterate that was scored.
template <class T, template <class> class Problem, template <class> class Certificate>
struct Run {
  const Problem<T>& problem;
  const Settings& settings;
  Matrix<T>& x;  // arrives as the start
  Certificate<T>& certificate;
  Monitor& monitor;
};

template <class Run>
struct Method {
  const char* name;
  void (*run)(const Run&);
};

template <class Table>
const auto& find_method(const Table& table, const Settings& settings) {
  for (const auto& method : table) {
    if (settings.method == method.name) return method;
  }
  throw std::invalid_argument("unknown method " + settings.method);
}

}  // namespace argand
