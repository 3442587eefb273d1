#include "argand/engines/cones/block_cones.hpp"

#include <algorithm>
#include <cmath>

#include "argand/engines/cones/steps.hpp"

namespace argand::cones {
namespace {

using Block = BlockCones::Block;

auto on(const Block& block, List<double>& values) {
  return Out<double>(values.data() + block.first, block.size).array();
}

auto on(const Block& block, const List<double>& values) {
  return In<double>(values.data() + block.first, block.size).array();
}

double length_of(const auto& tail) { return std::sqrt(tail.square().sum()); }

// NaN outside the cone.
double root_determinant(double head, const auto& tail) {
  const double size = length_of(tail);
  return std::sqrt((head - size) * (head + size));
}

// One over the longest step along the move that stays in the cone, or at most 0 if every step does.
double blocking(double head, const auto& tail, double head_move, const auto& tail_move, double root) {
  const double along = (head * head_move - (tail * tail_move).sum()) / root;
  return (length_of(tail_move - (along + head_move) / (head + root) * tail) - along) / root;
}

// The larger, or a NaN.
double worse(double one, double other) { return one < other || std::isnan(other) ? other : one; }

// Under bounds, the central v = -weight s solves s - (1 - |s|^2) / s = wanted, where |max(wanted, 0)| < 1.
// Overwrites `wanted` with s.
void centre_under_bounds(Out<double> wanted) {
  constexpr int kBisections = 40;
  const auto share = [](double entry, double slack) {
    const double root = std::sqrt(square(entry) + 4 * slack);
    return entry > 0 ? (root + entry) / 2 : 2 * slack / (root - entry);
  };
  double low = 0;
  double high = 1;
  for (int k = 0; k < kBisections; ++k) {
    const double slack = (low + high) / 2;
    double sum = slack;
    for (Index i = 0; i < wanted.rows(); ++i) sum += square(share(wanted[i], slack));
    (sum > 1 ? high : low) = slack;
  }
  for (Index i = 0; i < wanted.rows(); ++i) wanted[i] = share(wanted[i], high);
}

}  // namespace

void BlockCones::add(Index size, double weight) {
  blocks_.push_back({.first = this->size(), .size = size, .weight = weight});
  degree_ += (weight > 0 ? 1 : 0) + (bounded_ ? size : 0);
  const Index total = this->size() + size;
  for (List<double>* values : {&x_, &v_, &z_, &x_move_, &v_move_, &z_move_, &scaling_, &target_, &bound_curve_,
                               &bound_pull_, &root_, &inverse_root_, &coupling_, &reflection_}) {
    values->resize(total, 0.0);
  }
}

void BlockCones::centre_last(In<double> correlation, double mu, double least_multiplier) {
  Block& block = blocks_.back();
  if (idle(block)) return;
  if (block.weight == 0) {
    on(block, z_) = correlation.array().abs().max(least_multiplier);
    on(block, x_) = mu / on(block, z_);
    return;
  }
  const double pressure = bounded_ ? length_of(correlation.array().max(0.0)) : length_of(correlation.array());
  const Matrix<double> share(block.size);
  share.array() = correlation.array() / std::max(block.weight, pressure / kAdmitted);
  if (bounded_) centre_under_bounds(share);
  block.head = mu / block.weight / (1 - share.array().square().sum());
  on(block, x_) = block.head * share.array();
  on(block, v_) = -block.weight * share.array();
  if (bounded_) on(block, z_) = mu / on(block, x_);
}

void BlockCones::restart(In<double> x, double mu, In<double> reach) {
  for (Block& block : blocks_) {
    on(block, x_) = x.row_range(block.first, block.size).array();
    on(block, v_) = 0;
    if (bounded_) {
      on(block, x_) += mu / reach.row_range(block.first, block.size).array().max(block.weight);
      on(block, z_) = mu / on(block, x_);
    }
    block.head = block.weight > 0 ? length_of(on(block, x_)) + mu / block.weight : 0;
  }
}

void BlockCones::linearise() {
  for (Block& block : blocks_) {
    const auto x = on(block, x_);
    if (block.weight > 0) {
      const auto v = on(block, v_);
      block.primal_root = root_determinant(block.head, x);
      block.dual_root = root_determinant(block.weight, v);
      const double product = (block.head * block.weight + (x * v).sum()) / block.primal_root / block.dual_root;
      const double unit = 1 / std::sqrt(2 + 2 * product);
      block.scaling_head = (block.head / block.primal_root + block.weight / block.dual_root) * unit;
      on(block, scaling_) = x * (unit / block.primal_root) - v * (unit / block.dual_root);
      block.gain = block.dual_root / block.primal_root;
      block.share = 2 / (1 + 2 * on(block, scaling_).square().sum());
      block.head_target = -block.head;
      on(block, target_) = -x;
    }
    if (bounded_) {
      on(block, bound_curve_) = on(block, z_) / x;
      on(block, bound_pull_) = -on(block, z_);
    } else {
      on(block, bound_curve_) = 0;
    }
    factorise(block);
  }
}

void BlockCones::factorise(Block& block) {
  if (idle(block)) {
    on(block, root_) = idle_factor_;
    on(block, inverse_root_) = idle_factor_ > 0 ? 1 / idle_factor_ : 0;
    return;
  }
  on(block, root_) = (block.gain + on(block, bound_curve_)).sqrt();
  on(block, inverse_root_) = on(block, root_).inverse();
  if (block.weight == 0) return;
  const auto scaled = on(block, scaling_) * on(block, inverse_root_);
  on(block, coupling_) = std::sqrt(block.gain * block.share) * scaled;
  block.shorten =
      std::sqrt(block.share * (0.5 + (scaled.square() * on(block, bound_curve_)).sum()));  // no cancellation

  auto reflection = on(block, reflection_);
  const double length = length_of(on(block, coupling_));
  reflection = on(block, coupling_) * (length > 0 ? 1 / length : 0);
  const double largest = reflection.abs().maxCoeff(&block.axis);
  if (length == 0) return;
  reflection[block.axis] += std::copysign(1.0, reflection[block.axis]);
  reflection /= std::sqrt(1 + largest);
}

void BlockCones::hold(Indices entries) {
  for (const Index entry : entries) bound_curve_[entry] = kRigid;
  for (Block& block : blocks_) factorise(block);
}

void BlockCones::pull(Out<double> out) const {
  for (const Block& block : blocks_) {
    const auto scaling = on(block, scaling_);
    const auto target = on(block, target_);
    out.row_range(block.first, block.size).array() =
        block.gain * (target - block.share * (scaling * target).sum() * scaling) + on(block, bound_pull_);
  }
}

double BlockCones::adopt(In<double> primal_move, In<double> dual_move) {
  double worst = 0;
  for (Block& block : blocks_) {
    auto x_move = on(block, x_move_);
    x_move = primal_move.row_range(block.first, block.size).array();
    const auto both = dual_move.row_range(block.first, block.size).array();
    if (bounded_) {
      auto z_move = on(block, z_move_);
      if (block.weight > 0) {
        z_move = on(block, bound_pull_) - on(block, bound_curve_) * x_move;
      } else {
        z_move = both;
      }
      for (Index i = block.first; i < block.first + block.size; ++i) {
        worst = worse(worse(worst, -x_move_[i] / x_[i]), -z_move_[i] / z_[i]);
      }
    }
    if (block.weight == 0) continue;
    on(block, v_move_) = both - on(block, z_move_);
    block.head_move = block.head_target -
                      block.share * block.scaling_head * (on(block, scaling_) * (on(block, target_) - x_move)).sum();
    worst = worse(worst, blocking(block.head, on(block, x_), block.head_move, x_move, block.primal_root));
    worst = worse(worst, blocking(block.weight, on(block, v_), 0, on(block, v_move_), block.dual_root));
  }
  return worst;
}

double BlockCones::turn(const Block& block, double head, Out<double> tail, double sign) const {
  const double along = sign * (on(block, scaling_) * tail.array()).sum();
  tail.array() += sign * (head + along / (1 + block.scaling_head)) * on(block, scaling_);
  return block.scaling_head * head + along;
}

void BlockCones::correct(double mu) {
  const Matrix<double> room(size(), 3);
  for (Block& block : blocks_) {
    if (bounded_) {
      on(block, bound_pull_) = (mu - on(block, x_move_) * on(block, z_move_)) / on(block, x_) - on(block, z_);
    }
    if (block.weight == 0) continue;
    const Out<double> scaled = room.block(0, 0, block.size, 1);
    const Out<double> primal = room.block(0, 1, block.size, 1);
    const Out<double> dual = room.block(0, 2, block.size, 1);
    scaled.array() = on(block, v_);
    primal.array() = on(block, x_move_);
    dual.array() = on(block, v_move_);
    const double scaled_head = turn(block, block.weight, scaled, 1);
    const double primal_head = turn(block, block.head_move, primal, -1);
    const double dual_head = turn(block, 0, dual, 1);
    const double wanted_head = mu - primal_head * dual_head - (primal.array() * dual.array()).sum();
    const Out<double> wanted = primal;
    wanted.array() = -primal_head * dual.array() - dual_head * primal.array();
    const double head = (scaled_head * wanted_head - (scaled.array() * wanted.array()).sum()) / square(block.dual_root);
    wanted.array() = (wanted.array() - head * scaled.array()) / scaled_head;
    block.head_target = turn(block, head, wanted, 1) - block.head;
    on(block, target_) = wanted.array() - on(block, x_);
  }
}

void BlockCones::advance(double length) {
  for (Block& block : blocks_) block.head += length * block.head_move;
  for (Index i = 0; i < size(); ++i) {
    x_[i] += length * x_move_[i];
    v_[i] += length * v_move_[i];
    z_[i] += length * z_move_[i];
  }
}

double BlockCones::complementarity() const {
  double sum = 0;
  for (const Block& block : blocks_) {
    sum += block.head * block.weight + (on(block, x_) * (on(block, v_) + on(block, z_))).sum();
  }
  return sum;
}

void BlockCones::apply(Map map, Out<double> values, Index first) const {
  if (values.empty()) return;
  const bool inverse = map == Map::kInverse || map == Map::kInverseTranspose;
  const bool root_first = map == Map::kFactor || map == Map::kInverseTranspose;
  const Index offset = blocks_[first].first;
  const In<double> root((inverse ? inverse_root_ : root_).data() + offset, values.rows());
  if (root_first) values.array() *= root.array();
  for (Index g = first, at = 0; at < values.rows(); at += blocks_[g++].size) {
    const Block& block = blocks_[g];
    const double* reflection = reflection_.data() + block.first;
    double* own = values.data() + at;
    const double shorten = inverse ? 1 / block.shorten : block.shorten;
    if (!root_first) own[block.axis] *= shorten;
    double along = 0;
    for (Index i = 0; i < block.size; ++i) along += reflection[i] * own[i];
    for (Index i = 0; i < block.size; ++i) own[i] -= along * reflection[i];
    if (root_first) own[block.axis] *= shorten;
  }
  if (!root_first) values.array() *= root.array();
}

void BlockCones::curve(Out<double> values) const {
  apply(Map::kFactor, values);
  apply(Map::kTranspose, values);
  for (const Block& block : blocks_) {
    if (idle(block)) values.row_range(block.first, block.size).array() = 0;
  }
}

void BlockCones::uncurve(Out<double> values) const {
  apply(Map::kInverseTranspose, values);
  apply(Map::kInverse, values);
}

void BlockCones::turn_columns(Out<double> matrix) const {
  const Matrix<double> along(matrix.rows());
  for (const Block& block : blocks_) {
    if (block.weight == 0) continue;
    const Index end = block.first + block.size;
    along.array() = 0;
    for (Index j = block.first; j < end; ++j) along.array() += reflection_[j] * matrix.col(j).array();
    for (Index j = block.first; j < end; ++j) matrix.col(j).array() -= reflection_[j] * along.array();
    matrix.col(block.first + block.axis).array() /= block.shorten;
  }
}

}  // namespace argand::cones
