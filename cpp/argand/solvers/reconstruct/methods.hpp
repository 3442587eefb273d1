// The methods for `argand.reconstruct`. Each is one file, and one line of the table below.
#pragma once

#include "argand/engines/method.hpp"
#include "argand/solvers/reconstruct/metric.hpp"

namespace argand::reconstruct {

// As for any Run, but an image and its dual point may be too large to copy, so the method works in the results. It
// leaves the dual point that the certificate describes. It catches OutOfTime itself, once it has a score.
template <class T>
struct ImageRun {
  const Reconstruction<T>& problem;
  const Settings& settings;
  const Majorants<T>& majorants;
  Matrix<T>& correlation;  // A^H d, which the method may take
  Out<T> x;                // arrives as the start
  Out<T> v;                // the same
  ReconstructionCertificate<T>& certificate;
  Monitor& monitor;
  bool& unheld;  // set if the solve fails, and neither the samples nor the prior hold some part of x
};

template <class T>
void primal_dual(const ImageRun<T>& run);

template <class T>
inline constexpr auto kMethods = std::to_array<Method<ImageRun<T>>>({
    {"auto", primal_dual<T>},
    {"primal_dual", primal_dual<T>},
});

}  // namespace argand::reconstruct
