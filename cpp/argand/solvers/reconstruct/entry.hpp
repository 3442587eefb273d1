// `argand.reconstruct` for all the right-hand sides of one call.
#pragma once

#include "argand/engines/batch.hpp"
#include "argand/engines/settings.hpp"
#include "argand/penalties/prior.hpp"

namespace argand::reconstruct {

struct Options {
  In<double> level;  // lam or sigma: one for each problem, or one for all
  bool constrained;  // it is sigma
  bool nonnegative;
  bool warm;         // the results' v holds a start, from a problem like this one
  Out<bool> unheld;  // for each problem of the call: it failed, and nothing holds some part of x
};

// The columns of b are contiguous. Each column of the dual holds u and then v, and is 0 unless it is a start.
template <class T>
std::vector<Outcome> solve(const Prepared<T>& a, const Prior<T>& prior, const Batch<T>& batch, const Options& options,
                           const Settings& settings);

}  // namespace argand::reconstruct
