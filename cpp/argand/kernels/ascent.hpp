// A step on the dual variable q of a penalty of F x: q += relaxation (clip(q + rho F x) - q), where the clip scales
// each block back to `limit` times its weight.
#pragma once

namespace argand {

struct Ascent {
  double rho;
  double limit;
  double relaxation = 1;
};

inline constexpr double kNoLimit =
    1e18;  // far above any scaled problem's, and its square is finite in single precision

}  // namespace argand
