#include "argand/solvers/lasso/working_set/schedule.hpp"

#include <algorithm>
#include <cmath>

#include "argand/kernels/search.hpp"

namespace argand {
namespace {

constexpr double kLevelFall = 0.03;    // from one stage of lam to the next, and its square after a stage that is solved
constexpr double kLastStage = 3;       // times lam: a lower level is not worth a round of its own
constexpr double kShareOfTol = 0.25;   // for the last subproblem, which leaves the rest for the certificate
constexpr double kLooseGain = 0.1;     // of its gap, that a round may leave: less costs sweeps, more costs passes
constexpr double kTightGain = 1e-2;    // the same once the set has every violator
constexpr double kManyColumns = 0.3;   // the share of the blocks from which a support may be fitting noise
constexpr double kColumnsExcess = 60;  // it is, if the squared residual is so many times what shrinkage explains
constexpr double kManyRows = 0.55;     // the same two for the share of the rows
constexpr double kRowsExcess = 90;     // lower hands over to ADMM sooner
constexpr double kMostRows = 0.8;      // and for a support that nearly fills the rows
constexpr double kMostRowsExcess = 20;  // lower hands over to ADMM sooner
constexpr Index kLeastGrowth = 4;       // blocks that may join in a round, however small the support
constexpr double kRowsEach = 2.5;       // for each column that may join at once: fewer saves rounds, and swells the set
constexpr int kJoiningParts = 6;        // no more than one block in so many joins at once

}  // namespace

template <class T>
void Schedule<T>::skip_stages(bool complete) {
  level_ = problem_.lam;
  complete_ = complete;
  violated_ = !complete;
}

template <class T>
void Schedule<T>::choose(Out<Real<T>> dual_norms, Indices held, Index support, List<Index>& chosen) {
  using R = Real<T>;
  const Penalty<T>& penalty = problem_.penalty;
  const double lam = problem_.lam;
  for (const Index g : held) dual_norms[g] = -dual_norms[g];
  for (Index g = 0; g < penalty.blocks() && penalty.weighted() && lam > 0; ++g) {
    if (lam * penalty.weight(g) > 0) {
      constexpr double kMost = std::numeric_limits<R>::max();
      dual_norms[g] = static_cast<R>(std::clamp(dual_norms[g] / square(penalty.weight(g)), -kMost, kMost));
    } else if (std::exchange(dual_norms[g], 0) > 0) {
      chosen.push_back(g);
    }
  }
  const double worst = std::sqrt(largest_of<R>(dual_norms));
  const double fall = worst > level_ || level_ == kInfinity ? kLevelFall : square(kLevelFall);
  level_ = lam > 0 ? std::min(level_, fall * worst) : 0;
  if (level_ < kLastStage * lam || admits_all_) level_ = lam;

  const Index growth = admits_all_ ? penalty.blocks() : std::max<Index>(kLeastGrowth, support / 2);
  const Index room = std::max(growth, balanced_growth());
  const Index violators = choose_violators<R>(dual_norms, level_, std::max<Index>(growth, room / 2), room, chosen);
  violated_ = violators > 0;
  complete_ = violators <= room && level_ == lam;
}

// The support already takes up much of A's columns or rows, and still the residual is far more than its shrinkage
// explains. The bounds lie where the working set and ADMM were measured to take equally long.
template <class T>
bool Schedule<T>::saturating(Index support, double squared_residual) const {
  const auto [blocks, size] = std::pair<double, double>(problem_.penalty.blocks(), problem_.penalty.size());
  const auto rows = static_cast<double>(problem_.b.rows());
  const double of_columns = static_cast<double>(support) / blocks;
  const double of_rows = of_columns * size / rows;
  // A tall matrix leaves most of the noise in the residual whatever x is.
  const double excess = squared_residual * std::min(1.0, size / rows) /
                        (static_cast<double>(support) * square(level_ / problem_.a.magnitude()));
  return (of_columns > kManyColumns && excess > kColumnsExcess) ||
         (of_rows > kManyRows && excess > (of_rows > kMostRows ? kMostRowsExcess : kRowsExcess));
}

// Enough that the new Gram entries cost about as much as a pass, and never far more than there are rows to fit.
template <class T>
Index Schedule<T>::balanced_growth() const {
  const auto blocks = static_cast<double>(problem_.penalty.blocks());
  const auto rows = static_cast<double>(problem_.b.rows());
  const double per_block = static_cast<double>(problem_.penalty.size()) / blocks;
  // The blocks that a dense pass of a round's cost would read. Columns in closed form may come with far cheaper passes.
  constexpr double kPassesPerRound = 4;  // with the selection and the certificate, which such a pass no longer dwarfs
  const Structure& known = problem_.a.op().structure();
  const double reach =
      known.column_cost > 0 ? std::min(blocks, kPassesPerRound * known.cost / (rows * per_block)) : blocks;
  return static_cast<Index>(
      std::min({2 * std::sqrt(reach / per_block), rows / (kRowsEach * per_block), blocks / kJoiningParts}));
}

template <class T>
double Schedule<T>::target(double present, double tol) const {
  const double final = std::max(kShareOfTol * tol, kRounding * kEpsilon<Wide<T>>);
  if (!violated_ && level_ == problem_.lam) return std::clamp(kLooseGain * present, kEpsilon<Wide<T>>, final);
  return std::max(final, std::min(present, 1.0) * (complete_ ? kTightGain : kLooseGain));
}

ARGAND_FOR_EACH_SCALAR(ARGAND_CLASS, Schedule)

}  // namespace argand
