// The methods for L1-L1. Each is one file, and one line of the table below.
#pragma once

#include "argand/engines/method.hpp"
#include "argand/problems/robust.hpp"

namespace argand::robust {

template <class T>
using RobustRun = Run<T, Robust, RobustCertificate>;

// The rows of x that are not 0 in every channel.
template <class T>
List<Index> used_rows(In<T> x) {
  return indices_where(x.rows(), [&](Index j) {
    for (Index l = 0; l < x.cols(); ++l) {
      if (x(j, l) != T{0}) return true;
    }
    return false;
  });
}

template <class T>
void automatic(const RobustRun<T>& run);

template <class T>
void working_set(const RobustRun<T>& run);

// The same, but it returns with the solve unfinished rather than hold more than `most` columns.
template <class T>
void working_set_within(const RobustRun<T>& run, Index most);

// What it holds with so many columns.
template <class T>
double working_set_bytes(const Robust<T>& problem, double columns) {
  const auto rows = static_cast<double>(problem.a.rows());
  const double order = std::min(rows, columns);
  const double one_channel = kParts<T> * (3 * rows * columns + square(order));
  const auto channels = static_cast<double>(problem.channels());
  const double borders = channels > 1 ? channels * order * (kParts<T> * order + columns) + square(columns) : 0;
  return sizeof(Wide<T>) * (one_channel + borders);
}

template <class T>
void admm(const RobustRun<T>& run);

template <class T>
inline constexpr auto kRobustMethods = std::to_array<Method<RobustRun<T>>>({
    {"auto", automatic<T>},
    {"working_set", working_set<T>},
    {"admm", admm<T>},
});

}  // namespace argand::robust
