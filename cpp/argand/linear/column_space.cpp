#include "argand/linear/column_space.hpp"

#include <algorithm>
#include <cmath>

#include "argand/kernels/cholesky.hpp"
#include "argand/kernels/shrinkage.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {

namespace {

constexpr double kFewestIterations = 30;  // conjugate gradients seldom finish sooner
constexpr double kTrifle = 1e8;           // multiply-adds: a few hundredths of a second

// Gives up on an iteration that at its recent rate would not end within its budget.
class Forecast {
 public:
  explicit Forecast(double budget) : budget_(budget), review_(std::max(kFewestIterations, budget / kFirstReview)) {}

  // The iteration ends when `distance` has fallen to 1.
  bool hopeless(double iteration, double distance) {
    best_ = std::min(best_, distance);
    if (iteration < review_) return iteration >= budget_;
    const double rate = std::log(std::exchange(reviewed_, best_) / best_) / (review_ / 2);
    review_ *= 2;
    return !(iteration + std::log(best_) / rate < budget_);
  }

 private:
  static constexpr double kFirstReview = 64;  // a share of the budget that outlasts most plateaus

  double budget_;
  double review_;
  double best_ = kInfinity;
  double reviewed_ = kInfinity;
};

}  // namespace

template <class T>
bool ColumnSpace<T>::factorisable(Effort effort) const {
  const Costs<T> costs(a_.op());
  const auto count = static_cast<double>(which_.size());
  return (a_.op().dense() ||
          costs.orthogonalisation(count) <= std::max(kTrifle, effort.iterations * costs.iteration())) &&
         costs.can_hold(2 * costs.rows() * count * sizeof(T));
}

template <class T>
double ColumnSpace<T>::worth_iterating(Index channels) const {
  const Costs<T> costs(a_.op(), channels);
  return costs.orthogonalisation(which_.size()) / costs.iteration() / 2;
}

template <class T>
bool ColumnSpace<T>::absorb(Out<T> r, Out<T> x, Effort effort) const {
  if (which_.empty()) return true;
  const bool direct = factorisable(effort);
  const double allowed = effort.iterations;
  if (direct) effort.iterations = worth_iterating(r.cols());
  const double share = effort.residual / norm(r);  // that may be left of each column
  bool done = !direct || effort.iterations >= kFewestIterations || effort.residual > 0;
  for (Index k = 0; k < r.cols() && (done || !direct); ++k) {
    const Effort own{effort.iterations, effort.residual > 0 ? share * norm(r.col(k)) : 0};
    done = absorb_iteratively(r.col(k), x.empty() ? x : x.col(k), own) && done;
  }
  // A column that stopped at its share is not yet orthogonal, which it must be if the others could not reach theirs.
  if (done && r.cols() > 1 && effort.residual > 0 && norm(r) > effort.residual) return absorb(r, x, {allowed});
  if (done || !direct) return done;
  absorb_directly(r, x);
  return true;
}

template <class T>
bool ColumnSpace<T>::fit(In<T> b, Out<T> x, Out<T> r, Effort effort) const {
  for (int refinement = 0; refinement < 2; ++refinement) {
    find_residual<T>(a_, b, x, r);
    if (!absorb(r, x, effort)) return refinement > 0;
  }
  return true;
}

template <class T>
List<Index> ColumnSpace<T>::redundant() const {
  List<Index> others = which_;
  for (const Index k : basis().order) others[k] = -1;
  std::erase(others, -1);
  return others;
}

template <class T>
double ColumnSpace<T>::bound_error() const {
  const std::scoped_lock lock(measuring_);
  if (!bound_error_) bound_error_ = which_.size() > 1 ? measure_bound_error() : 0;
  return *bound_error_;
}

// Conjugate gradients take a direction that is weak enough for a missing one. They have overlooked none if they can fit
// a random combination of the columns. A factorisation shows the weakest direction in its last pivot.
template <class T>
double ColumnSpace<T>::measure_bound_error() const {
  const bool direct = factorisable({});
  Effort effort;
  if (direct) effort.iterations = worth_iterating(1);
  if (effort.iterations >= kFewestIterations) {
    const Matrix<T> draws(std::ssize(which_));
    const auto x = zeros<T>(a_.cols());
    const Matrix<T> r(a_.rows());
    fill_random(draws, 1);
    for (Index k = 0; k < draws.rows(); ++k) {
      if (const double length = a_.length(which_[k]); length > 0)
        x[which_[k]] = draws[k] / static_cast<Real<T>>(length);
    }
    a_.op().apply(x, r);
    effort.residual = kLongRounding * a_.epsilon() * norm(r);
    absorb_iteratively(r, {}, effort);
    if (norm(r) <= effort.residual) return 0;
    if (!direct) return 1;
  }
  const PivotedQr<T>& known = basis();
  const Index last = std::ssize(known.order) - 1;
  return last < 0 ? 0 : square(kEqualityFloor * a_.epsilon() / std::abs(known.r_adjoint(last, last)));
}

template <class T>
const PivotedQr<T>& ColumnSpace<T>::basis() const {
  const std::scoped_lock lock(building_);
  if (basis_) return *basis_;
  Matrix<T> columns(a_.rows(), std::ssize(which_));
  a_.columns(which_, columns);
  basis_ = std::make_unique<PivotedQr<T>>(pivoted_qr(std::move(columns), kFitCutoff * kEpsilon<T>));
  return *basis_;
}

template <class T>
void ColumnSpace<T>::absorb_directly(Out<T> r, Out<T> x) const {
  const PivotedQr<T>& known = basis();
  const Index rank = std::ssize(known.order);
  const auto coordinates = zeros<T>(rank, r.cols());
  project_out(known.q.col_range(0, rank), r, coordinates);
  if (x.empty()) return;
  solve_lower_adjoint(known.r_adjoint, coordinates);
  for (Index k = 0; k < x.cols(); ++k) {
    for (Index j = 0; j < rank; ++j) {
      x(which_[known.order[j]], k) += coordinates(j, k) / static_cast<Real<T>>(known.lengths[j]);
    }
  }
}

// Conjugate gradients on the normal equations (CGLS), with the columns scaled to unit length. True if it got there.
template <class T>
bool ColumnSpace<T>::absorb_iteratively(Out<T> r, Out<T> x, Effort effort) const {
  const Index n = a_.cols();
  const auto scales = zeros<Real<T>>(n);
  for (const Index j : which_) {
    const double length = a_.length(j);
    scales[j] = static_cast<Real<T>>(length > 0 ? 1 / length : 0);
  }
  const Matrix<T> gradient(n);
  const Matrix<T> image(r.rows());
  const auto direction = zeros<T>(n);
  const double enough = std::max(effort.residual, kEpsilon<T> * norm(r) / 2);
  double previous = kInfinity;
  Forecast forecast(effort.iterations);
  for (double iteration = 0;; ++iteration) {
    checkpoint();
    const double size = norm(r);
    if (size <= enough) return true;
    a_.op().adjoint(r, gradient);
    scale_rows(gradient, scales.data(), false, gradient);
    const double distance = std::min(size / enough, largest_part(gradient) / (2 * kEpsilon<T> * size));
    if (distance <= 1) return true;
    if (forecast.hopeless(iteration, distance) || past_deadline()) return false;
    const double current = squared_norm(gradient);
    scale_rows(gradient, scales.data(), false, gradient);
    combine(1, gradient, current / std::exchange(previous, current), direction, direction);
    a_.op().apply(direction, image);
    const double step = dot(image, r) / squared_norm(image);
    if (!std::isfinite(step)) return false;
    combine(1, r, -step, image, r);
    if (!x.empty()) combine(1, x, step, direction, x);
  }
}

ARGAND_FOR_EACH_SCALAR(ARGAND_CLASS, ColumnSpace)

}  // namespace argand
