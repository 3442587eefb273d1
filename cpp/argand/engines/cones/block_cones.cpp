#include "argand/engines/cones/block_cones.hpp"

#include <algorithm>
#include <cmath>

#include "argand/kernels/vectors.hpp"

namespace argand::cones {
namespace {

using Block = BlockCones::Block;

constexpr double kAdmitted = 0.8;  // a new block's dual starts within this fraction of its limit
constexpr double kRigid = 1e100;   // a curvature that holds its entry in place

// Picks one block out of a vector, as an array of `Size` entries.
template <int Size>
struct On {
  const Block& block;

  auto operator()(auto&& values) const {
    return Eigen::Array<double, Size, 1>::Map(values.data() + block.first, block.size);
  }
};

// Calls visit(block, on) for each block. Most are one real or complex number, for which loops would cost more than the
// arithmetic, so their sizes are fixed at compile time.
[[gnu::flatten]] void for_each(auto& blocks, const auto& visit) {
  for (auto& block : blocks) {
    if (block.size == 1) {
      visit(block, On<1>{block});
    } else if (block.size == 2) {
      visit(block, On<2>{block});
    } else {
      visit(block, On<Eigen::Dynamic>{block});
    }
  }
}

double length_of(const auto& tail) { return tail.size() == 1 ? std::abs(tail[0]) : std::sqrt(tail.square().sum()); }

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

// The scaling without its scalar factor, or with sign -1 its inverse, on (head, tail). Returns the new head.
double turn(const Block& block, const auto& scaling, double head, auto& tail, double sign) {
  const double along = sign * (scaling * tail).sum();
  tail += sign * (head + along / (1 + block.scaling_head)) * scaling;
  return block.scaling_head * head + along;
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
  blocks_.push_back({.first = size_, .size = size, .weight = weight});
  degree_ += (weight > 0 ? 1 : 0) + (bounded_ ? size : 0);
  size_ += size;
}

void BlockCones::grow() {
  for (List<double>* values : {&x_, &v_, &z_, &x_move_, &v_move_, &z_move_, &scaling_, &target_, &bound_curve_,
                               &bound_pull_, &root_, &inverse_root_, &coupling_, &reflection_}) {
    values->resize(size_, 0.0);
  }
  shortening_.resize(size_, 1.0);
}

void BlockCones::add_squared(Index size) {
  add(size, 0);
  blocks_.back().squared = true;
  blocks_.back().gain = 1;
}

void BlockCones::centre_last(In<double> correlation, double mu, double least_multiplier) {
  grow();
  Block& block = blocks_.back();
  const On<Eigen::Dynamic> on{block};
  if (idle(block)) return;
  if (block.weight == 0) {
    on(z_) = correlation.array().abs().max(least_multiplier);
    on(x_) = mu / on(z_);
    return;
  }
  const double pressure = bounded_ ? length_of(correlation.array().max(0.0)) : length_of(correlation.array());
  const Matrix<double> share(block.size);
  share.array() = correlation.array() / std::max(block.weight, pressure / kAdmitted);
  if (bounded_) centre_under_bounds(share);
  block.head = mu / block.weight / (1 - share.array().square().sum());
  on(x_) = block.head * share.array();
  on(v_) = -block.weight * share.array();
  if (bounded_) on(z_) = mu / on(x_);
}

void BlockCones::restart(In<double> x, double mu, In<double> reach) {
  grow();
  for_each(blocks_, [&](Block& block, auto on) {
    on(x_) = on(x);
    on(v_) = 0;
    if (block.squared) on(v_) = -on(x_);
    if (bounded_) {
      on(x_) += mu / on(reach).max(block.weight);
      on(z_) = mu / on(x_);
    }
    block.head = block.weight > 0 ? length_of(on(x_)) + mu / block.weight : 0;
  });
}

void BlockCones::factorise(Block& block, auto on) {
  if (idle(block)) {
    on(root_) = idle_factor_;
    on(inverse_root_) = idle_factor_ > 0 ? 1 / idle_factor_ : 0;
    return;
  }
  on(root_) = (block.gain + on(bound_curve_)).sqrt();
  on(inverse_root_) = on(root_).inverse();
  if (block.weight == 0) return;
  const auto scaled = on(scaling_) * on(inverse_root_);
  on(coupling_) = std::sqrt(block.gain * block.share) * scaled;
  block.shorten = std::sqrt(block.share * (0.5 + (scaled.square() * on(bound_curve_)).sum()));  // no cancellation

  on(shortening_) = block.shorten;
  if (on(coupling_).size() == 1) return;  // c lies on the only axis
  Index axis = 0;
  const double largest = on(coupling_).abs().maxCoeff(&axis);
  const double length = length_of(on(coupling_));
  const double unit = length > 0 ? 1 / std::sqrt(length * (length + largest)) : 0;
  on(reflection_) = unit * on(coupling_);
  on(reflection_)[axis] = std::copysign(unit * (length + largest), on(coupling_)[axis]);
  on(shortening_) = 1;
  on(shortening_)[axis] = block.shorten;
}

void BlockCones::linearise() {
  for_each(blocks_, [&](Block& block, auto on) {
    const auto x = on(x_);
    if (block.weight > 0) {
      const auto v = on(v_);
      block.primal_root = root_determinant(block.head, x);
      block.dual_root = root_determinant(block.weight, v);
      const double product = (block.head * block.weight + (x * v).sum()) / block.primal_root / block.dual_root;
      const double unit = 1 / std::sqrt(2 + 2 * product);
      block.scaling_head = (block.head / block.primal_root + block.weight / block.dual_root) * unit;
      on(scaling_) = x * (unit / block.primal_root) - v * (unit / block.dual_root);
      block.gain = block.dual_root / block.primal_root;
      block.share = 2 / (1 + 2 * on(scaling_).square().sum());
      block.head_target = -block.head;
      on(target_) = -x;
    }
    if (bounded_) {
      on(bound_curve_) = on(z_) / x;
      on(bound_pull_) = -on(z_);
    } else {
      on(bound_curve_) = 0;
    }
  });
  for_each(blocks_, [&](Block& block, auto on) { factorise(block, on); });
}

void BlockCones::hold(Indices entries) {
  for (const Index entry : entries) bound_curve_[entry] = kRigid;
  for (Block& block : blocks_) factorise(block, On<Eigen::Dynamic>{block});
}

void BlockCones::pull(Out<double> out) const {
  for_each(blocks_, [&](const Block& block, auto on) {
    const auto scaling = on(scaling_);
    const auto target = on(target_);
    on(out) = block.gain * (target - block.share * (scaling * target).sum() * scaling) + on(bound_pull_);
  });
}

double BlockCones::adopt(In<double> primal_move, In<double> dual_move) {
  double worst = 0;
  for_each(blocks_, [&](Block& block, auto on) {
    auto x_move = on(x_move_);
    x_move = on(primal_move);
    const auto both = on(dual_move);
    if (bounded_) {
      auto z_move = on(z_move_);
      if (block.weight > 0) {
        z_move = on(bound_pull_) - on(bound_curve_) * x_move;
      } else {
        z_move = both;
      }
      for (Index i = block.first; i < block.first + block.size; ++i) {
        worst = worse(worse(worst, -x_move_[i] / x_[i]), -z_move_[i] / z_[i]);
      }
    }
    if (block.weight > 0 || block.squared) on(v_move_) = both - on(z_move_);
    if (block.weight == 0) return;
    block.head_move =
        block.head_target - block.share * block.scaling_head * (on(scaling_) * (on(target_) - x_move)).sum();
    worst = worse(worst, blocking(block.head, on(x_), block.head_move, x_move, block.primal_root));
    worst = worse(worst, blocking(block.weight, on(v_), 0, on(v_move_), block.dual_root));
  });
  return worst;
}

void BlockCones::correct(double mu) {
  const Matrix<double> room(size(), 3);
  for_each(blocks_, [&](Block& block, auto on) {
    if (bounded_) {
      on(bound_pull_) = (mu - on(x_move_) * on(z_move_)) / on(x_) - on(z_);
    }
    if (block.weight == 0) return;
    const auto scaling = on(scaling_);
    auto scaled = on(room.col(0));
    auto primal = on(room.col(1));
    auto dual = on(room.col(2));
    scaled = on(v_);
    primal = on(x_move_);
    dual = on(v_move_);
    const double scaled_head = turn(block, scaling, block.weight, scaled, 1);
    const double primal_head = turn(block, scaling, block.head_move, primal, -1);
    const double dual_head = turn(block, scaling, 0, dual, 1);
    const double wanted_head = mu - primal_head * dual_head - (primal * dual).sum();
    auto& wanted = primal;
    wanted = -primal_head * dual - dual_head * primal;
    const double head = (scaled_head * wanted_head - (scaled * wanted).sum()) / square(block.dual_root);
    wanted = (wanted - head * scaled) / scaled_head;
    block.head_target = turn(block, scaling, head, wanted, 1) - block.head;
    on(target_) = wanted - on(x_);
  });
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
  for_each(blocks_, [&](const Block& block, auto on) {
    if (!block.squared) sum += block.head * block.weight + (on(x_) * (on(v_) + on(z_))).sum();
  });
  return sum;
}

double BlockCones::value(In<double> x) const {
  double sum = 0;
  for_each(blocks_, [&](const Block& block, auto on) {
    sum += block.squared ? on(x).square().sum() / 2 : block.weight * length_of(on(x));
  });
  return sum;
}

void BlockCones::apply(Map map, Out<double> values) const {
  const bool inverse = map == Map::kInverse || map == Map::kInverseTranspose;
  const bool root_first = map == Map::kFactor || map == Map::kInverseTranspose;
  const List<double>& root = inverse ? inverse_root_ : root_;
  for_each(blocks_, [&](const Block& /*block*/, auto on) {
    auto own = on(values);
    const auto shorten = [&] { inverse ? own /= on(shortening_) : own *= on(shortening_); };
    root_first ? void(own *= on(root)) : shorten();
    own -= (on(reflection_) * own).sum() * on(reflection_);
    root_first ? shorten() : void(own *= on(root));
  });
}

Matrix<double> BlockCones::mapped(Map map, In<double> values) const {
  Matrix<double> image = copy_of(values);
  apply(map, image);
  return image;
}

void BlockCones::curve(Out<double> values) const {
  for_each(blocks_, [&](const Block& block, auto on) {
    auto own = on(values);
    if (idle(block)) {
      own = 0;
      return;
    }
    const auto reflection = on(reflection_);
    own *= on(root_);
    own -= (reflection * own).sum() * reflection;
    own *= on(shortening_).square();
    own -= (reflection * own).sum() * reflection;
    own *= on(root_);
  });
}

void BlockCones::uncurve(Out<double> values) const {
  apply(Map::kInverseTranspose, values);
  apply(Map::kInverse, values);
}

void BlockCones::turn_columns(Out<double> matrix) const {
  const Matrix<double> along(matrix.rows());
  for (const Block& block : blocks_) {
    if (block.weight == 0) continue;
    const Out<double> own = matrix.col_range(block.first, block.size);
    if (block.size == 1) {
      scale(1 / block.shorten, own, own);
      continue;
    }
    const In<double> reflection(reflection_.data() + block.first, block.size);
    combine(reflection[0], own.col(0), reflection[1], own.col(1), along);
    for (Index k = 2; k < block.size; ++k) combine(1, along, reflection[k], own.col(k), along);
    for (Index k = 0; k < block.size; ++k) {
      const double gain = 1 / shortening_[block.first + k];
      combine(gain, own.col(k), -gain * reflection[k], along, own.col(k));
    }
  }
}

}  // namespace argand::cones
