// A limit is -(mu / 2) log s with the slack s = w^2 - |y|^2, where y = c. Under x >= 0 any y > c may stand in for c, at
// the further price -mu sum log(y - c), and the best has y (y - c) = s. Either way x = mu y / s.
#include "argand/solvers/pursuit/barrier_terms.hpp"

#include <algorithm>
#include <cmath>

#include "argand/kernels/vectors.hpp"

namespace argand {
namespace {

struct StandIn {
  double y;
  double slope;  // dy / dc
};

StandIn stand_in(double c, double slack, bool nonnegative) {
  if (!nonnegative) return {c, 1};
  const double root = std::sqrt(square(c) + 4 * slack);
  const double y = c > 0 ? (c + root) / 2 : 2 * slack / (root - c);
  return {y, y / root};
}

}  // namespace

BarrierTerms::BarrierTerms(const Penalty<double>& penalty, In<double> lengths)
    : penalty_(penalty),
      lengths_(lengths),
      x_(penalty.size()),
      slopes_(penalty.size()),
      bend_(zeros<double>(penalty.size())) {}

bool BarrierTerms::evaluate(In<double> c, double mu, double reach) {
  for (Index g = 0; g < penalty_.blocks(); ++g) {
    if (penalty_.weight(g) > 0 && !evaluate_limit(g, c, mu)) return false;
  }
  for (const Index j : penalty_.unpenalised()) {
    const double size = lengths_[j] > 0 ? reach / lengths_[j] : 0;
    const StandIn own = stand_in(c[j] * size / mu, 1, penalty_.nonnegative());
    x_[j] = size * own.y;
    slopes_[j] = square(size) * own.slope / mu;
  }
  return true;
}

bool BarrierTerms::evaluate_limit(Index g, In<double> c, double mu) {
  const bool nonnegative = penalty_.nonnegative();
  double slack = square(penalty_.weight(g));
  for (Index k = 0; k < penalty_.block_size(g); ++k) {
    const double own = c[penalty_.member(g, k)];
    if (!nonnegative || !(own < 0)) slack -= square(own);
  }
  if (!(slack > 0)) return false;
  if (nonnegative) slack = slack_of_nonnegative(g, c, slack);

  const double gain = mu / slack;
  double yielding = 1;  // how far y gives way as the slack shrinks
  for (Index k = 0; k < penalty_.block_size(g); ++k) {
    const Index j = penalty_.member(g, k);
    const StandIn own = stand_in(c[j], slack, nonnegative);
    x_[j] = gain * own.y;
    slopes_[j] = gain * own.slope;
    bend_[j] = own.slope * own.y;
    if (nonnegative) yielding += 2 * own.slope;
  }
  const double factor = std::sqrt(2 * gain / (slack * yielding));
  for (Index k = 0; k < penalty_.block_size(g); ++k) bend_[penalty_.member(g, k)] *= factor;
  return true;
}

// Newton's method on s + |y|^2 - |max(c, 0)|^2 = room, whose left side rises from 0 with a slope of 1 + 2 sum dy / dc.
double BarrierTerms::slack_of_nonnegative(Index g, In<double> c, double room) const {
  constexpr int kMostSteps = 30;
  constexpr double kCloseEnough = 1e-8;  // of the room
  const double least = room / static_cast<double>(1 + 2 * penalty_.block_size(g));
  double slack = least;
  for (int step = 0; step < kMostSteps; ++step) {
    double miss = slack - room;
    double slope = 1;
    for (Index k = 0; k < penalty_.block_size(g); ++k) {
      const double own = c[penalty_.member(g, k)];
      const StandIn in = stand_in(own, slack, true);
      miss += own > 0 ? slack * (1 + own / in.y) : square(in.y);
      slope += 2 * in.slope;
    }
    slack = std::clamp(slack - miss / slope, least, room);
    if (std::abs(miss) <= kCloseEnough * room) break;
  }
  return slack;
}

void BarrierTerms::curve(In<double> v, Out<double> out) const {
  const auto along = zeros<double>(penalty_.blocks());
  for (Index j = 0; j < v.rows(); ++j) along[penalty_.block_of(j)] += bend_[j] * v[j];
  for (Index j = 0; j < v.rows(); ++j) out[j] = slopes_[j] * v[j] + bend_[j] * along[penalty_.block_of(j)];
}

// With D = diag(slopes) and z = D^(-1/2) bend, a root of the block is D^(1/2) (I + z z^T / (1 + sqrt(1 + |z|^2))).
void BarrierTerms::scale_columns(In<double> matrix, Out<double> out) const {
  const Matrix<double> image(matrix.rows());
  const auto z = [&](Index j) { return slopes_[j] > 0 ? bend_[j] / std::sqrt(slopes_[j]) : 0; };
  for (Index g = 0; g < penalty_.blocks(); ++g) {
    set_zero(image);
    double squared = 0;
    for (Index k = 0; k < penalty_.block_size(g); ++k) {
      const Index j = penalty_.member(g, k);
      image.array() += bend_[j] * matrix.col(j).array();
      squared += square(z(j));
    }
    for (Index k = 0; k < penalty_.block_size(g); ++k) {
      const Index j = penalty_.member(g, k);
      combine(std::sqrt(slopes_[j]), matrix.col(j), z(j) / (1 + std::sqrt(1 + squared)), image, out.col(j));
    }
  }
}

}  // namespace argand
