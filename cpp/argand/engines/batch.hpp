// Runs a solver over the right-hand sides of one call. Each problem is handed over with A and b scaled by powers of
// two to a size near 1, and its answer is scaled back.
#pragma once

#include <functional>
#include <vector>

#include "argand/linear/prepared.hpp"
#include "argand/runtime/monitor.hpp"

namespace argand {

// A matrix in any layout. The steps count entries.
template <class T>
struct Strided {
  const T* data;
  Index rows;
  Index cols;
  Index row_step;
  Index col_step;
};

// How a problem's objective grows with the scales of b and of A. x always grows as b / A.
struct Degrees {
  int b;
  int a;
};

struct Outcome {
  Status status = Status::kStalled;
  std::string stages = " none";  // the last is the method
  Index iterations = 0;
  double objective = 0;
  double gap = 0;
  double lam = std::numeric_limits<double>::quiet_NaN();
  double residual = 0;  // |A x - b|, for the problems that constrain it
  std::vector<Progress> history{};
};

template <class T>
struct Batch {
  Strided<T> b;
  Index channels = 1;  // columns of b for each problem
  In<T> x0;            // empty, the columns of one problem, or those of all
  Out<T> x;
  Out<T> dual;
  Indices numbers;  // where these are only some of a call's problems, the number of each in that call
  Limits limits;
  bool history = false;
  std::function<bool(Index problem, const Progress&, In<T> x)> callback;  // makes the batch serial
  std::function<void(Index finished, double error)> progress;             // called by the calling thread alone

  Index problems() const { return b.cols / channels; }
};

// One scaled problem. Whenever the monitor is consulted, and at the end, x is the iterate that was scored.
template <class T>
struct Instance {
  Index index;  // in the call
  In<T> b;
  In<T> correlation;  // A^H b
  double b_unit;      // the caller's b is b_unit times this one
  double a_unit;
  Matrix<T>& x;  // arrives as the warm start, or 0
  Out<T> dual;
  Monitor& monitor;
  Outcome& outcome;  // the solver sets `lam` and `residual`, in the caller's units
};

// `objective_at_zero` describes a problem for which time ran out before its first score. It may set the outcome's lam,
// and must make no product: the instance has no correlation.
template <class T>
std::vector<Outcome> run_batch(const Prepared<T>& a, const Batch<T>& batch, Degrees degrees,
                               std::type_identity_t<FunctionRef<void(const Instance<T>&)>> solve,
                               std::type_identity_t<FunctionRef<double(const Instance<T>&)>> objective_at_zero);

}  // namespace argand
