#include "argand/solvers/lasso/working_set/warm_start.hpp"

#include <algorithm>
#include <cmath>

#include "argand/engines/gram/sweeps.hpp"
#include "argand/kernels/products.hpp"
#include "argand/kernels/search.hpp"
#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/solvers/lasso/working_set/schedule.hpp"

namespace argand {
namespace {

constexpr Index kMostRounds = 24;
constexpr Index kMostColumns = 256;
constexpr Index kMostSweeps = 30;    // in one round
constexpr double kLevelFall = 0.45;  // of the largest dual norm: entries above it join
constexpr double kLoose = 0.2;       // of that level: how far from optimal x may be while entries still join
constexpr double kTight = 1e-4;      // of lam: the same at the end
constexpr double kStays = 0.8;       // of lam: an idle entry with a larger dual norm stays in the set
constexpr Index kRoom = 10;          // entries that may join at once, however small the set
constexpr double kLeastLam = 1e3;    // in roundings of A^H b: below it single precision finds a wrong support
constexpr double kLastRound = 1.5;   // of lam: with no dual norm above it, a round is solved tightly
constexpr int kRoomParts = 4;        // kRoom is cut to one part in so many of the largest set

template <class T>
class WarmStarter {
  using S = Narrow<T>;

 public:
  WarmStarter(const Lasso<T>& problem, In<S> gram)
      : problem_(problem),
        all_(gram),
        most_(std::min({kMostColumns, gram.rows(), 2 * problem.b.rows()})),
        start_(gram.rows()),
        c_(gram.rows()),
        dual_norms_(gram.rows()),
        own_(Matrix<S>::padded(most_, 2)),
        gram_(Matrix<S>::padded(most_, most_)),
        thresholds_(most_) {
    rows_.reserve(2 * most_);
    convert(problem.correlation.as_real(), start_.as_real());
    copy(start_, c_);
    thresholds_.array() = static_cast<float>(problem.lam);
  }

  WarmStart<T> run() {
    const double lam = problem_.lam;
    const double tight = std::max(kTight * lam, kRounding * kEpsilon<float> * largest_part(start_));
    double reached = kInfinity;
    bool complete = false;
    for (Index round = 0; round < kMostRounds; ++round) {
      const double worst = largest_outside();
      complete = worst <= lam && reached <= tight;
      const double level = std::max(lam, kLevelFall * worst);
      if (complete || !choose(level)) break;
      const double wanted = worst < kLastRound * lam ? tight : std::max(tight, kLoose * level);
      reached = descend(wanted);
      copy(start_, c_);
      add_columns(all_, rows_, x().data(), c_.data(), Update::kSubtract);
      if (!(reached <= wanted)) break;
    }
    squared_row_norms(c_, problem_.penalty.nonnegative(), dual_norms_.data());
    Matrix<S> values = copy_of(x());
    return {std::move(rows_), std::move(values), std::move(dual_norms_), complete};
  }

 private:
  Index size() const { return std::ssize(rows_); }
  Out<S> x() const { return own_.block(0, 0, size(), 1); }

  // Leaves the dual norms as choose_violators() wants them.
  double largest_outside() {
    squared_row_norms(c_, problem_.penalty.nonnegative(), dual_norms_.data());
    for (const Index j : rows_) dual_norms_[j] = -dual_norms_[j];
    return std::sqrt(largest_of<float>(dual_norms_));
  }

  // Drops the idle entries and adds those above the level. False, with no entry added, if they do not fit.
  bool choose(double level) {
    Index kept = 0;
    for (Index k = 0; k < size(); ++k) {
      if (own_[k] == S{0} && -dual_norms_[rows_[k]] < square(kStays * problem_.lam)) {
        gathered_ = std::min(gathered_, kept);
        continue;
      }
      own_[kept] = own_[k];
      rows_[kept++] = rows_[k];
    }
    rows_.resize(kept);
    const Index room = std::max<Index>(std::min<Index>(kRoom, most_ / kRoomParts + 1), kept / 2);
    choose_violators<float>(dual_norms_, level, room, room, rows_);
    const bool fits = size() <= most_;
    if (!fits) rows_.resize(kept);
    for (Index k = kept; k < size(); ++k) own_[k] = 0;
    return fits;
  }

  // Sweeps the set until it is this near to optimal, or crawls. Returns how near it is.
  double descend(double wanted) {
    gather_gram(all_, rows_, std::exchange(gathered_, size()), gram_);
    const Out<S> c = own_.block(0, 1, size(), 1);
    for (Index j = 0; j < size(); ++j) c[j] = c_[rows_[j]];
    const ScalarSweeps<S> sweeps(gram_.block(0, 0, size(), size()), thresholds_, problem_.penalty.nonnegative());
    double reached = kInfinity;
    for (Index k = 0; k < kMostSweeps && reached > wanted; ++k) reached = sweeps.sweep(x(), c);
    return reached;
  }

  const Lasso<T>& problem_;
  In<S> all_;
  Index most_;
  Matrix<S> start_;  // A^H b
  Matrix<S> c_;
  Matrix<float> dual_norms_;
  List<Index> rows_;
  Matrix<S> own_;  // x and c on the set
  Matrix<S> gram_;
  Matrix<float> thresholds_;
  Index gathered_ = 0;  // the leading entries of the set for which gram_ still holds
};

}  // namespace

template <class T>
WarmStart<T> find_warm_start(const Lasso<T>& problem, In<Narrow<T>> gram) {
  const bool plain = !problem.penalty.weighted() && !problem.penalty.grouped() && problem.b.cols() == 1;
  const bool visible = problem.lam > kLeastLam * kEpsilon<float> * problem.a.magnitude() * norm(problem.b);
  return plain && visible && problem.ridge == 0 ? WarmStarter<T>(problem, gram).run() : WarmStart<T>{};
}

#define ARGAND_INSTANTIATE(T) template WarmStart<T> find_warm_start(const Lasso<T>&, In<Narrow<T>>);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
