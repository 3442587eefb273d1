#include "argand/solvers/lasso/working_set/screening.hpp"

#include <cmath>

#include "argand/engines/rows.hpp"
#include "argand/kernels/products.hpp"
#include "argand/kernels/search.hpp"
#include "argand/kernels/vectors.hpp"

namespace argand {
namespace {

constexpr int kFetchPasses = 12;  // what fetching a stored column and correlating it costs
constexpr double kDriftMargin = 1.001;
constexpr int kDriftRounding = 8;      // in eps, relative to |u|
constexpr double kSafeShare = 0.9999;  // of its limit, below which a block is screened

// The rows `which` of c = columns^H u.
template <class T>
void correlate_rows(In<T> columns, Indices which, In<T> u, Out<T> c) {
  const Matrix<T> values(columns.cols(), u.cols());
  multiply(adjoint_of(columns), u, values);
  scatter_rows(values, which, c);
}

}  // namespace

template <class T>
Screen<T>::Screen(const Lasso<T>& problem) : problem_(problem) {
  if (!problem.a.knows_norms() || problem.lam == 0) return;
  u_ = Matrix<T>(problem.b.rows(), problem.b.cols());
  dual_norms_ = Matrix<Real<T>>(problem.penalty.blocks());
}

template <class T>
void Screen<T>::remember(In<T> u, In<Real<T>> dual_norms, double c_error) {
  if (u_.empty()) return;
  copy(u, u_);
  copy(dual_norms, dual_norms_);
  c_error_ = c_error;
}

template <class T>
bool Screen<T>::correlate(const ColumnSet<T>& set, In<T> u, double pass_cost, Out<T> c) const {
  const Penalty<T>& penalty = problem_.penalty;
  const auto rows = static_cast<double>(u.rows());
  const double fetch_cost = set.shared() != nullptr              ? 2 * rows
                            : problem_.a.op().structure().stored ? kFetchPasses * rows
                                                                 : pass_cost;
  const double affordable = (pass_cost - rows * static_cast<double>(set.size())) / 2 / fetch_cost;
  if (u_.empty() || affordable < 0) return false;

  const double change = std::sqrt(squared_distance(u, u_));
  const double drift =
      problem_.a.magnitude() * (kDriftMargin * change + kDriftRounding * kEpsilon<T> * norm(u_)) + c_error_;
  const auto safe_below = [&](Index g) {
    const double size = penalty.grouped() ? std::sqrt(static_cast<double>(penalty.block_size(g))) : 1;
    const double room = kSafeShare * problem_.lam * penalty.weight(g) - drift * size;
    return room > 0 ? square(room) : -1;
  };
  const bool uniform = !penalty.weighted() && !penalty.grouped();
  const double common = safe_below(0);
  if (uniform && common < 0) return false;
  List<Index> unscreened;
  unscreened.reserve(set.size() + 32);
  for_each_above(dual_norms_, static_cast<Real<T>>(uniform ? common : -1), [&](Index g) {
    if (set.holds(g) || dual_norms_[g] < safe_below(g)) return true;
    for (Index k = 0; k < penalty.block_size(g); ++k) unscreened.push_back(penalty.member(g, k));
    return static_cast<double>(unscreened.size()) <= affordable;
  });
  if (static_cast<double>(unscreened.size()) > affordable) return false;

  set_zero(c);
  if (const SharedGram<T>* shared = set.shared()) {
    unscreened.insert(unscreened.end(), set.rows().begin(), set.rows().end());
    const Matrix<T> values(std::ssize(unscreened));
    for (Index k = 0; k < u.cols(); ++k) {
      dot_columns(shared->columns, unscreened, &u(0, k), values.data());
      scatter_rows(values, unscreened, c.col(k));
    }
    return true;
  }
  correlate_rows(set.columns(), set.rows(), u, c);
  const Matrix<T> fetched(u.rows(), std::ssize(unscreened));
  if (!unscreened.empty()) problem_.a.op().columns(unscreened, fetched);
  correlate_rows(fetched, unscreened, u, c);
  return true;
}

ARGAND_FOR_EACH_SCALAR(ARGAND_CLASS, Screen)

}  // namespace argand
