// Which blocks join a working set.
#pragma once

#include "argand/runtime/matrix.hpp"

namespace argand {

// `dual_norms` holds (|c_g| / w_g)^2 for the blocks outside the set, and its negative for those inside. Appends to
// `chosen` the blocks that exceed `level`, or nearly do, or the best `least` to `most` of them, and returns how many
// exceed it.
template <class R>
Index choose_violators(In<R> dual_norms, double level, Index least, Index most, List<Index>& chosen);

}  // namespace argand
