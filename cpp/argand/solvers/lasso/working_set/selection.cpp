// Which blocks join a working set.
#include <algorithm>

#include "argand/kernels/search.hpp"
#include "argand/solvers/lasso/working_set/schedule.hpp"

namespace argand {
namespace {

constexpr double kNear = 0.95;     // of the level: such a block would probably cost a round of its own later
constexpr double kShoulder = 0.1;  // of a block's excess counts, where a neighbour has a larger dual norm
constexpr double kStandsOut = 4;   // times the mean squared dual norm
constexpr int kMostHalvings = 40;
constexpr double kLowestBracket = 0.01;  // of its upper end, for the lower end of a bisection
constexpr int kMostTenths = 11;          // of the number wanted: a cut that passes no more is close enough

// A cut with between `wanted` and a tenth more values above it, if ties allow. Counting vectorises; sorting does not.
template <class R>
R cut_for(In<R> values, Index wanted, R low, R high) {
  for (int halvings = 0; halvings < kMostHalvings; ++halvings) {
    const R middle = std::sqrt(std::max(low, high * R{kLowestBracket})) * std::sqrt(high);
    const Index count = count_above(values, middle);
    (count < wanted ? high : low) = middle;
    if (count >= wanted && 10 * count <= kMostTenths * wanted) break;
  }
  return low;
}

// Neighbouring columns of a fine grid are nearly equal, so a local peak is worth more than its shoulders.
template <class R>
Matrix<R> merits_of(In<R> dual_norms, R limit) {
  const Index n = dual_norms.size();
  Matrix<R> merits(n);
  const R* __restrict from = dual_norms.data();
  R* __restrict to = merits.data();
  const auto shoulder = static_cast<R>(kShoulder);
  for (Index g = 1; g < n - 1; ++g) {
    const bool discounted = ((from[g] < from[g - 1]) | (from[g] <= from[g + 1])) & (from[g] > limit);
    to[g] = discounted ? limit + shoulder * (from[g] - limit) : from[g];
  }
  to[0] = from[0];
  to[n - 1] = from[n - 1];
  return merits;
}

}  // namespace

template <class R>
Index choose_violators(In<R> dual_norms, double level, Index least, Index most, List<Index>& chosen) {
  const auto limit = static_cast<R>(square(level));
  const Index violators = count_above(dual_norms, limit);
  if (violators == 0) return 0;

  Index room = most;
  if (violators > most && least < most) {
    // While the residual is large, most violators merely echo the columns still missing, which stand out from them.
    const R background = dual_norms.array().abs().mean();
    room = std::clamp(count_above(dual_norms, static_cast<R>(kStandsOut) * background), least, most);
  }
  const Index end = std::ssize(chosen) + 2 * room;
  const auto choose = [&](Index g) {
    chosen.push_back(g);
    return std::ssize(chosen) < end;
  };
  const auto near = static_cast<R>(square(kNear) * limit);
  if (violators <= room && count_above(dual_norms, near) <= room) {
    for_each_above(dual_norms, near, choose);
  } else {
    const Matrix<R> merits = merits_of(dual_norms, limit);
    for_each_above(merits, cut_for(merits, room, near, largest_of<R>(merits)), choose);
  }
  return violators;
}

#define ARGAND_INSTANTIATE(R) template Index choose_violators(In<R>, double, Index, Index, List<Index>&);
ARGAND_FOR_EACH_REAL(ARGAND_INSTANTIATE)

}  // namespace argand
