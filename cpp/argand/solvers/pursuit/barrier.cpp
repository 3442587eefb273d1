// The term sigma |u| is smoothed by the barrier of its cone, which leaves the gradient r = sigma^2 u / (mu + q) with
// q^2 = mu^2 + sigma^2 |u|^2. Newton's method then solves B x + r = b for each mu.
#include "argand/solvers/pursuit/barrier.hpp"

#include <algorithm>
#include <cmath>

#include "argand/kernels/cholesky.hpp"
#include "argand/kernels/products.hpp"
#include "argand/kernels/vectors.hpp"

namespace argand {
namespace {

constexpr int kMostTrials = 60;    // of a line search
constexpr double kMostRise = 0.1;  // the strong Wolfe conditions on the slope, over the first one
constexpr double kMostDescent = 0.4;
constexpr double kFall = 0.15;     // of mu, from one point to the next
constexpr double kCentred = 0.02;  // the squared Newton decrement, over mu
constexpr int kMostSteps = 80;
constexpr double kLongestStep = 1e3;     // in Newton steps
constexpr double kClosedBracket = 0.99;  // the ratio of its ends at which a line search stops
constexpr int kRefinements = 4;
constexpr int kMostReaches = 4;  // the reach grows to keep every term of A x within so many times itself

}  // namespace

Barrier::Barrier(In<double> matrix, In<double> b, double sigma, const Penalty<double>& penalty)
    : matrix_(matrix),
      b_(b),
      sigma_(sigma),
      penalty_(penalty),
      lengths_(matrix.cols()),
      terms_(penalty, lengths_),
      u_(zeros<double>(b.rows())),
      c_(matrix.cols()),
      r_(b.rows()),
      scaled_(Matrix<double>::padded(matrix.rows(), matrix.cols())),
      factor_(Matrix<double>::padded(b.rows(), b.rows())),
      terms_count_(static_cast<double>(1 + penalty.blocks() + (penalty.nonnegative() ? penalty.size() : 0))),
      reach_(norm(b)) {
  for (Index j = 0; j < matrix.cols(); ++j) lengths_[j] = norm(matrix.col(j));
  multiply(adjoint_of(matrix), b, c_);
  const double dual_norm = penalty.dual_norm(c_);
  mu_ = first_mu_ = dual_norm > 0 ? squared_norm(b) / dual_norm : 1;
  set_zero(c_);
}

bool Barrier::advance() {
  const bool first = !std::exchange(started_, true);
  if (!first) {
    mu_ *= kFall;
    reach_ = std::max(reach_, (lengths_.array() * terms_.x().array().abs()).maxCoeff() / kMostReaches);
  }
  const Matrix<double> miss(b_.rows());
  const Matrix<double> du(b_.rows());
  const Matrix<double> dc(c_.rows());
  for (int step = 0; step < kMostSteps && !past_deadline(); ++step) {
    checkpoint();
    // With a mu far below the optimum, Newton's method would creep along the limits.
    if (first) mu_ = std::max(mu_, (dot(u_, b_) - sigma_ * norm(u_)) / std::sqrt(terms_count_));
    if (!(evaluate(u_, c_) && factorise())) return false;
    combine(1, b_, -1, r_, miss);
    multiply(matrix_, terms_.x(), miss, Update::kSubtract);
    copy(miss, du);
    cholesky_solve(factor_, du);
    const double descent = dot(miss, du);
    if (descent <= kCentred * mu_) {
      value_ = penalty_.value(terms_.x());
      return true;
    }
    multiply(adjoint_of(matrix_), du, dc);
    const double length = line_search(du, dc, descent);
    if (!(length > 0)) return false;
    combine(1, u_, length, du, u_);
    combine(1, c_, length, dc, c_);
  }
  return false;
}

bool Barrier::evaluate(In<double> u, In<double> c) {
  const double q = std::hypot(mu_, sigma_ * norm(u));
  gain_ = square(sigma_) / (mu_ + q);
  flat_ = 1 / q;
  scale(gain_, u, r_);
  return terms_.evaluate(c, mu_, reach_);
}

bool Barrier::factorise() {
  terms_.scale_columns(matrix_, scaled_);
  // Near a degenerate optimum the matrix is singular to rounding. Damping only shortens the step.
  Damping damping = kNewtonDamping;
  return damped_cholesky(factor_, damping, [&] {
    multiply_lower(scaled_, adjoint_of(scaled_), factor_);
    for (Index j = 0; j < r_.rows(); ++j) {
      for (Index i = j; i < r_.rows(); ++i) factor_(i, j) -= flat_ * r_[i] * r_[j];
      factor_(j, j) += gain_;
    }
  });
}

// Finds where the slope has lost most of its size, by doubling and then halving. Values would lose their digits first.
double Barrier::line_search(In<double> du, In<double> dc, double descent) {
  const Matrix<double> u(u_.rows());
  const Matrix<double> c(c_.rows());
  const double pull = dot(du, b_);
  double low = 0;
  double high = kInfinity;
  double length = 1;
  for (int trial = 0; trial < kMostTrials && low < kLongestStep && low < kClosedBracket * high; ++trial) {
    combine(1, u_, length, du, u);
    combine(1, c_, length, dc, c);
    const double slope = evaluate(u, c) ? dot(du, r_) + dot(dc, terms_.x()) - pull : kInfinity;
    if (slope <= kMostRise * descent && slope >= -kMostDescent * descent) return length;
    (slope < 0 ? low : high) = length;
    length = high < kInfinity ? (low + high) / 2 : 2 * length;
  }
  return low;
}

// An entry either falls with mu or stays, so the two kinds part at the square root of mu.
void Barrier::drop_vanishing(Out<double> kept) const {
  const bool singly = penalty_.nonnegative();
  const double size = std::max(norm(b_), std::sqrt((lengths_.array() * terms_.x().array()).square().sum()));
  const double value = std::max(value_, std::sqrt(mu_ * first_mu_));  // the optimum itself may be 0
  const auto shares = zeros<double>(kept.rows());
  const auto owner = [&](Index j) { return singly ? j : penalty_.block_of(j); };
  for (Index j = 0; j < kept.rows(); ++j) {
    const double weight = penalty_.weight(penalty_.block_of(j));
    shares[owner(j)] += square(terms_.x()[j] * std::max(weight > 0 ? weight / value : 0, lengths_[j] / size));
  }
  for (Index j = 0; j < kept.rows(); ++j) {
    if (shares[owner(j)] < mu_ / value) kept[j] = 0;
  }
}

// The last Newton step, taken in x and r alone, and refined.
void Barrier::solution(Out<double> x, bool sparse) const {
  const Matrix<double> kept(x.rows());
  kept.array() = 1;
  if (sparse) drop_vanishing(kept);
  x.array() = terms_.x().array() * kept.array();
  const Matrix<double> r = copy_of(r_);
  const Matrix<double> du(r.rows());
  const Matrix<double> dx(x.rows());
  for (int refinement = 0; refinement < kRefinements; ++refinement) {
    combine(1, b_, -1, r, du);
    multiply(matrix_, x, du, Update::kSubtract);
    cholesky_solve(factor_, du);
    multiply(adjoint_of(matrix_), du, dx);
    terms_.curve(dx, dx);
    x.array() += dx.array() * kept.array();
    combine(gain_, du, -flat_ * dot(r_, du), r_, du);
    combine(1, r, 1, du, r);
  }
  if (penalty_.nonnegative()) x.array() = x.array().max(0.0);
}

}  // namespace argand
