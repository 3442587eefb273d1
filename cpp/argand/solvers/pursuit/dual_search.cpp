// A feasible x is optimal if some u has A^H u = w x / |x| on its support, and |A^H u| <= w off it (Fuchs, 2004). The
// first is an affine set. Within it, nonlinear conjugate gradients minimise the squared excess of |A^H u| over a limit
// a little inside w, so that the bound itself is crossed after a few steps.
#include <algorithm>
#include <cmath>

#include "argand/engines/rows.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/solvers/pursuit/support.hpp"

namespace argand {
namespace {

constexpr double kWidestMargin = 0.1;  // inside the limit: wider crosses it sooner, but may be out of reach
constexpr double kSetback = 0.9;       // a step that leaves this share of the loss narrows the margin
constexpr int kNarrowing = 3;          // the factor by which it does
constexpr int kTolLead = 4;            // the search ends with an excess this many times below tol
constexpr int kMostSecants = 3;
constexpr int kLongestSecant = 10;  // times the last length

template <class T>
class DualSearch {
 public:
  DualSearch(const Pursuit<T>& problem, const Support<T>& support, In<T> x, Out<T> u, Out<T> c)
      : problem_(problem), support_(support), u_(u), c_(c), signs_(gather_rows<T>(x, support.rows())) {
    const Penalty<T>& penalty = problem.penalty;
    const Matrix<Real<T>> sizes(penalty.blocks());
    penalty.squared_norms(x, sizes);
    for (Index i = 0; i < support.size(); ++i) {
      const Index g = penalty.block_of(support.rows()[i]);
      const auto factor = static_cast<Real<T>>(sizes[g] > 0 ? penalty.weight(g) / std::sqrt(sizes[g]) : 0);
      for (Index k = 0; k < x.cols(); ++k) signs_(i, k) *= factor;
    }
  }

  void meet_signs() const {
    for (int refinement = 0; refinement < 2; ++refinement) project(u_, signs_);
    problem_.a.op().adjoint(u_, c_);
  }

  // Returns whether it took any step.
  bool descend(Index steps, double tol) {
    constexpr int kMostSetbacks = 5;
    const Matrix<T> excess(c_.rows(), c_.cols());
    const Matrix<T> change(c_.rows(), c_.cols());
    const auto direction = zeros<T>(u_.rows(), u_.cols());
    Matrix<T> gradient(u_.rows(), u_.cols());
    Matrix<T> old_gradient(u_.rows(), u_.cols());
    double worst = problem_.penalty.dual_norm(c_);
    margin_ = std::min(worst - 1, kWidestMargin);
    double old_loss = kInfinity;
    Index step = 0;
    for (int setbacks = 0; step < steps && worst > 1 + tol / kTolLead && setbacks <= kMostSetbacks; ++step) {
      checkpoint();
      double loss = excess_of(c_, excess);
      if (loss > kSetback * old_loss) {  // the limit is too far inside to be met
        ++setbacks;
        margin_ /= kNarrowing;
        loss = excess_of(c_, excess);
        old_loss = kInfinity;
      }
      problem_.a.op().apply(excess, gradient);
      project(gradient, {});
      const double squared = squared_norm(gradient);
      if (!(squared > kEpsilon<T> * square(problem_.a.magnitude()) * loss)) break;
      const double memory =
          old_loss < kInfinity ? (squared - dot(gradient, old_gradient)) / squared_norm(old_gradient) : 0;
      combine(-1, gradient, std::max(memory, 0.0), direction, direction);
      if (dot(gradient, direction) >= 0) scale(-1, gradient, direction);
      problem_.a.op().adjoint(direction, change);

      const double length = line_search(change, loss, dot(gradient, direction), excess);
      combine(1, u_, length, direction, u_);
      combine(1, c_, length, change, c_);
      worst = problem_.penalty.dual_norm(c_);
      old_loss = loss;
      gradient.swap(old_gradient);
    }
    return step > 0;
  }

 private:
  // The least change to v that makes A_S^H v = target, or 0 if that is empty.
  void project(Out<T> v, In<T> target) const {
    const Matrix<T> miss(support_.size(), v.cols());
    support_.adjoint(v, miss);
    if (!target.empty()) combine(1, miss, -1, target, miss);
    support_.solve(miss);
    support_.subtract(miss, v);
  }

  // Returns its squared norm.
  double excess_of(In<T> c, Out<T> excess) const {
    problem_.penalty.shrink(c, 1 - margin_, excess);
    for (Index k = 0; k < c.cols(); ++k) {
      for (const Index j : support_.rows()) excess(j, k) = 0;
    }
    return squared_norm(excess);
  }

  // Secants on the slope, from the step that would end the loss if it were quadratic.
  double line_search(In<T> change, double loss, double slope, Out<T> work) const {
    double old_length = 0;
    double length = -loss / slope;
    for (int trial = 0; trial < kMostSecants; ++trial) {
      combine(1, c_, length, change, work);
      excess_of(work, work);
      const double new_slope = dot(work, change);
      const double next = length - new_slope * (length - old_length) / (new_slope - slope);
      if (!(next > 0 && next < kLongestSecant * length)) break;
      old_length = std::exchange(length, next);
      slope = new_slope;
    }
    return length;
  }

  const Pursuit<T>& problem_;
  const Support<T>& support_;
  Out<T> u_;
  Out<T> c_;
  Matrix<T> signs_;
  double margin_ = 0;
};

}  // namespace

template <class T>
void seek_dual(const Pursuit<T>& problem, const Support<T>& support, In<T> x, Index steps, double tol, Out<T> u,
               Out<T> c) {
  DualSearch<T> search(problem, support, x, u, c);
  search.meet_signs();
  if (support.size() < u.rows() && search.descend(steps, tol)) search.meet_signs();
}

#define ARGAND_INSTANTIATE(T) \
  template void seek_dual(const Pursuit<T>&, const Support<T>&, In<T>, Index, double, Out<T>, Out<T>);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
