#pragma once

#include "argand/engines/batch.hpp"

namespace argand::cones {

// min |B z - d|^2 / 2 + lam |N z - h|_1, where N has orthonormal columns and lam > 0: what is left of an extended LASSO
// once its constraint is eliminated. `a` is B above N, and b is d above h; B has `squared_rows` rows. The dual point u
// has a^H u = 0, and |u| <= lam on the rows of N. `lam` has one entry for each problem.
// If `whole`, it is `a` as a whole that has orthonormal columns, and the solver is a careful one.
template <class W>
std::vector<Outcome> solve_analysis_lasso(const Prepared<W>& a, const Batch<W>& batch, Index squared_rows,
                                          In<double> lam, bool whole);

}  // namespace argand::cones
