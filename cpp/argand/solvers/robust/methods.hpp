// The methods for L1-L1. Each is one file, and one line of the table below.
#pragma once

#include "argand/engines/method.hpp"
#include "argand/problems/robust.hpp"

namespace argand::robust {

template <class T>
using RobustRun = Run<T, Robust, RobustCertificate>;

template <class T>
void automatic(const RobustRun<T>& run);

template <class T>
void working_set(const RobustRun<T>& run);

// The same, but it returns with the solve unfinished rather than hold more than `most` columns.
template <class T>
void working_set_within(const RobustRun<T>& run, Index most);

// What it holds with so many columns.
template <class T>
double working_set_bytes(double rows, double columns) {
  return sizeof(Wide<T>) * (3 * rows * columns + kParts<T> * square(std::min(rows, columns)));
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
