#include "argand/kernels/quadratic_program.hpp"

#include <algorithm>
#include <cmath>

#include "argand/kernels/cholesky.hpp"
#include "argand/kernels/pivoting.hpp"
#include "argand/kernels/products.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/runtime/threads.hpp"

// Compiled for each instruction set, since the compiler vectorises its loops.

namespace argand {
namespace {

constexpr Index kGuessFirst = 40;   // variables, up to which a guess by pivoting costs no more than a leap
constexpr Index kGuessAtAll = 400;  // and beyond which its tableau leaves the cache

// Works on the problem scaled to a unit diagonal. Each face is factorised afresh: that is a small part of the Newton
// step which this serves, and lets many variables change sides at once.
class ActiveSet {
 public:
  ActiveSet(In<double> hessian, In<double> gradient, In<double> room)
      : h_(hessian),
        g_(gradient),
        room_(room),
        n_(gradient.size()),
        factor_(Matrix<double>::padded(n_ + 1, n_)),
        point_(zeros<double>(n_)),
        slope_(copy_of(gradient)),
        trial_(n_),
        trial_slope_(n_),
        packed_(n_),
        faces_left_(n_ <= 64 ? 4 * n_ + 8 : 40 + 12000 / n_) {}

  In<double> minimise() {
    bool leaping = true;
    bool may_guess = n_ <= kGuessAtAll && std::isfinite(largest_part(room_));
    while (faces_left_ > 0 && release()) {
      const double before = value_;
      leaping = leaping && n_ > kGuessFirst && leap(free_);
      if (!leaping && !(std::exchange(may_guess, false) && leap(guessed_face()))) walk();
      if (!(value_ < before)) break;
    }
    return point_;
  }

 private:
  // Frees the variables that are off their bounds or would gain by leaving them. False if the point is optimal.
  bool release() {
    bool gains = value_ == 0;
    free_.clear();
    for (Index i = 0; i < n_; ++i) {
      const bool leaves = at_bound(i) && slope_[i] < -1e-9 * std::abs(g_[i]);
      gains = gains || leaves;
      if (leaves || !at_bound(i)) free_.push_back(i);
    }
    return gains;
  }

  List<Index> guessed_face() {
    scale(-1, room_, trial_);
    slope_at_trial();
    return guess_positive(h_, trial_slope_);
  }

  // Pins every variable that overshoots, and again, until none does. False, with nothing changed, if that is no gain.
  bool leap(List<Index> face) {
    do {
      minimise_on(face);
    } while (std::erase_if(face, [&](Index i) { return overshoots(i); }) > 0);
    return accept();
  }

  // Moves towards the face's minimum, pinning the first variable met, and again (Lawson and Hanson, 1974).
  void walk() {
    while (faces_left_ > 0) {
      minimise_on(free_);
      double length = 1;
      for (const Index i : free_) length = std::min(length, reach(i));
      const auto pinned = std::erase_if(free_, [&](Index i) {
        const bool blocks = overshoots(i) && reach(i) <= length;
        trial_[i] = blocks ? -room_[i] : std::max(-room_[i], point_[i] + length * (trial_[i] - point_[i]));
        return blocks;
      });
      if (length > 0) accept();
      if (pinned == 0) return;
    }
  }

  // trial_ = the minimum with all but the variables of `face` at their bounds.
  void minimise_on(const List<Index>& face) {
    --faces_left_;
    const Index size = std::ssize(face);
    if (size > 64) checkpoint();
    for (Index i = 0; i < n_; ++i) trial_[i] = -room_[i];
    for (const Index i : face) trial_[i] = 0;
    slope_at_trial();
    const Out<double> l = factor_.block(0, 0, size + 1, size);  // the last row solves the first triangular system
    const auto fill = [&] {
      for (Index j = 0; j < size; ++j) {
        const double* column = h_.col(face[j]).data();
        for (Index i = j; i < size; ++i) l(i, j) = column[face[i]];
        l(size, j) = -trial_slope_[face[j]];
      }
    };
    if (!damped_cholesky(l, damping_, fill)) return;  // the matrix is not finite
    for (Index j = 0; j < size; ++j) packed_[j] = l(size, j);
    solve_lower_adjoint(l, packed_.row_range(0, size));
    for (Index j = 0; j < size; ++j) trial_[face[j]] = packed_[j];
  }

  bool accept() {
    slope_at_trial();
    const double value = (dot(trial_, trial_slope_) + dot(trial_, g_)) / 2;
    if (!(value < value_)) return false;
    value_ = value;
    point_.swap(trial_);
    slope_.swap(trial_slope_);
    return true;
  }

  void slope_at_trial() {
    copy(g_, trial_slope_);
    multiply_vector<double>(h_, trial_.data(), trial_slope_.data(), Update::kAdd);
  }

  bool at_bound(Index i) const { return point_[i] <= -room_[i]; }
  bool overshoots(Index i) const { return trial_[i] < -room_[i]; }
  double reach(Index i) const { return overshoots(i) ? (point_[i] + room_[i]) / (point_[i] - trial_[i]) : 1; }

  In<double> h_;
  In<double> g_;
  In<double> room_;
  Index n_;
  Matrix<double> factor_;
  Matrix<double> point_;
  Matrix<double> slope_;
  Matrix<double> trial_;
  Matrix<double> trial_slope_;
  Matrix<double> packed_;
  List<Index> free_;
  Index faces_left_;
  double value_ = 0;
  Damping damping_{.share = 1e-13, .second = 1e-11, .growth = 100, .limit = 100};
};

}  // namespace

void minimise_quadratic(Out<double> hessian, In<double> gradient, In<double> room, Out<double> step) {
  const Index n = gradient.size();
  const Matrix<double> work(n, 3);
  const Out<double> unit = work.col(0);
  const Out<double> scaled_gradient = work.col(1);
  const Out<double> scaled_room = work.col(2);
  for (Index i = 0; i < n; ++i) {
    // With no curvature, any slope leads to the bound.
    const double least = room[i] > 0 ? 1e-8 * std::abs(gradient[i]) / room[i] : 0;
    const double curvature = std::max(hessian(i, i), least);
    hessian(i, i) = curvature > 0 ? curvature : 1;
    unit[i] = 1 / std::sqrt(hessian(i, i));
    scaled_gradient[i] = gradient[i] * unit[i];
    scaled_room[i] = room[i] / unit[i];
  }
  for (Index j = 0; j < n; ++j) hessian.col(j).array() *= unit.array() * unit[j];
  ActiveSet search(hessian, scaled_gradient, scaled_room);
  const In<double> found = search.minimise();
  for (Index i = 0; i < n; ++i)
    step[i] = found[i] <= -scaled_room[i] ? -room[i] : std::max(-room[i], found[i] * unit[i]);
}

}  // namespace argand
