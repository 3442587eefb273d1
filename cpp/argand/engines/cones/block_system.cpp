#include "argand/engines/cones/block_system.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "argand/engines/cones/stiff_system.hpp"
#include "argand/kernels/cholesky.hpp"
#include "argand/kernels/vectors.hpp"

namespace argand::cones {
namespace {

using Map = BlockCones::Map;
using Block = BlockCones::Block;

constexpr Index kMostStiffUnknowns = 1500;  // of all channels together, which a StiffSystem cannot take one by one

Matrix<double> mapped(const BlockCones& cones, Map map, In<double> values) {
  Matrix<double> image = copy_of(values);
  cones.apply(map, image);
  return image;
}

// In the unknowns F dr and F dx, D is I and E is I or 0, so the systems for single numbers serve.
class TurnedSystem final : public BlockSystem {
 public:
  TurnedSystem(ChannelMap map, const BlockCones& rows, const BlockCones& columns, bool stiff)
      : BlockSystem(map, rows, columns), a_(Matrix<double>::padded(map.rows(), map.cols())), d_(map.rows()) {
    const Index m = map.a.rows();
    if (map.channels > 1) set_zero(a_);
    for (Index l = 0; l < map.channels && !a_.empty(); ++l) {
      scale_channel(l, {&a_(l * m, l), m, map.a.cols(), a_.stride() * map.channels});
    }
    columns.turn_columns(a_);
    for (const Block& block : columns.blocks()) {
      e_.insert(e_.end(), block.size, columns.idle(block) ? Stretch<double>{1, 0, 0} : Stretch<double>{});
    }
    if (stiff) system_ = std::make_unique<StiffSystem<double>>(a_, d_, e_);
    if (!stiff || !system_->factorised()) system_ = std::make_unique<NormalEquations<double>>(a_, d_, e_);
  }

  bool factorised() const override { return system_->factorised(); }

  Direction<double> solve(const Sides<double>& sides) const override {
    Sides<double> turned(0, 0);
    turned.rows = mapped(rows_, Map::kInverseTranspose, sides.rows);
    turned.primal = mapped(rows_, Map::kFactor, sides.primal);
    turned.columns = mapped(columns_, Map::kInverseTranspose, sides.columns);
    turned.dual = mapped(columns_, Map::kInverseTranspose, sides.dual);
    Direction<double> move = system_->solve(turned);
    rows_.apply(Map::kInverse, move.r);
    rows_.apply(Map::kTranspose, move.q);
    columns_.apply(Map::kInverse, move.x);
    columns_.apply(Map::kTranspose, move.v);
    return move;
  }

 private:
  Matrix<double> a_;
  List<Stretch<double>> d_;
  List<Stretch<double>> e_;
  std::unique_ptr<NewtonSystem<double>> system_;
};

// The channels meet only in the blocks' terms of rank one. So the normal equations are a matrix B for each channel,
// plus or minus U U^T with a column of U for each block, and Woodbury's formula solves them in time linear in the
// number of channels. With M = F A R^-1, B is I + M M^T by rows, and M^T M + I by columns.
class BorderedSystem final : public BlockSystem {
 public:
  BorderedSystem(ChannelMap map, const BlockCones& rows, const BlockCones& columns, bool by_rows)
      : BlockSystem(map, rows, columns),
        by_rows_(by_rows),
        order_(by_rows ? map.a.rows() : map.a.cols()),
        border_(std::ssize(columns.blocks())),
        schur_(Matrix<double>::padded(border_, border_)) {
    const auto scaled = Matrix<double>::padded(map.a.rows(), map.a.cols());
    for (Index l = 0; l < map.channels; ++l) {
      scale_channel(l, scaled);
      const Out<double> factor = factors_.emplace_back(Matrix<double>::padded(order_ + border_, order_));
      Damping damping = kNewtonDamping;
      if (!damped_cholesky(factor, damping,
                           [&] { by_rows ? fill_by_rows(l, scaled, factor) : fill_by_columns(l, scaled, factor); }))
        return;
    }
    Damping damping = kNewtonDamping;
    factorised_ = damped_cholesky(schur_, damping, [&] {
      set_zero(schur_);
      for (Index g = 0; g < border_; ++g) schur_(g, g) = 1;
      for (Index l = 0; l < map.channels; ++l) {
        multiply_lower(border(l), adjoint_of(border(l)), schur_, by_rows ? Update::kAdd : Update::kSubtract);
      }
    });
  }

  bool factorised() const override { return factorised_; }

  Direction<double> solve(const Sides<double>& sides) const override {
    Direction<double> move(map_.rows(), map_.cols());
    combine(1, sides.dual, 1, sides.columns, move.x);
    by_rows_ ? solve_by_rows(sides, move) : solve_by_columns(sides, move);
    return move;
  }

 private:
  // U^T L^-T, where B = L L^T.
  In<double> border(Index channel) const { return factors_[channel].row_range(order_, border_); }

  // Calls visit(g, block, j, entry) for each column j of A, with its block and its entry in this channel.
  void for_each_column(Index channel, const auto& visit) const {
    for (Index g = 0; g < border_; ++g) {
      const Block& block = columns_.blocks()[g];
      for (Index entry = block.first + channel; entry < block.first + block.size; entry += map_.channels) {
        visit(g, block, entry / map_.channels, entry);
      }
    }
  }

  void fill_by_rows(Index channel, In<double> scaled, Out<double> out) const {
    multiply_lower(scaled, adjoint_of(scaled), out.row_range(0, order_));
    for (Index i = 0; i < order_; ++i) out(i, i) += 1;
    set_zero(out.row_range(order_, border_));
    for_each_column(channel, [&](Index g, const Block& block, Index j, Index entry) {
      const double share = columns_.coupling(entry) / block.shorten;
      for (Index i = 0; i < order_; ++i) out(order_ + g, i) += share * scaled(i, j);
    });
  }

  void fill_by_columns(Index channel, In<double> scaled, Out<double> out) const {
    multiply_lower(adjoint_of(scaled), scaled, out.row_range(0, order_));
    set_zero(out.row_range(order_, border_));
    for_each_column(channel, [&](Index g, const Block& block, Index j, Index entry) {
      out(j, j) += columns_.idle(block) ? 0 : 1;
      out(order_ + g, j) = columns_.coupling(entry);
    });
  }

  // In place, on a column for each channel.
  void solve_normal(Out<double> y) const {
    const auto shared = zeros<double>(border_);
    for (Index l = 0; l < y.cols(); ++l) {
      solve_lower(factors_[l].row_range(0, order_), y.col(l));
      multiply(border(l), y.col(l), shared, Update::kAdd);
    }
    cholesky_solve(schur_, shared);
    for (Index l = 0; l < y.cols(); ++l) {
      multiply(adjoint_of(border(l)), shared, y.col(l), by_rows_ ? Update::kSubtract : Update::kAdd);
      solve_lower_adjoint(factors_[l].row_range(0, order_), y.col(l));
    }
  }

  // In both, move.x arrives as dual + columns.
  void solve_by_rows(const Sides<double>& sides, const Direction<double>& move) const {
    columns_.uncurve(move.x);
    scale(-1, sides.primal, move.q);
    map_.apply(move.x, move.q, Update::kAdd);
    rows_.apply(Map::kFactor, move.q);
    const Matrix<double> pull = mapped(rows_, Map::kInverseTranspose, sides.rows);
    combine(1, move.q, 1, pull, move.q);
    solve_normal({move.q.data(), order_, map_.channels});
    combine(1, pull, -1, move.q, move.r);
    rows_.apply(Map::kInverse, move.r);
    rows_.apply(Map::kTranspose, move.q);
    scale(-1, sides.dual, move.v);
    map_.adjoint(move.q, move.v, Update::kAdd);
    combine(1, sides.columns, -1, move.v, move.x);
    columns_.uncurve(move.x);
  }

  void solve_by_columns(const Sides<double>& sides, const Direction<double>& move) const {
    const auto dual_move = [](const BlockCones& cones, In<double> pull, In<double> primal_move, Out<double> out) {
      copy(primal_move, out);
      cones.curve(out);
      combine(1, pull, -1, out, out);
    };
    dual_move(rows_, sides.rows, sides.primal, move.q);
    map_.adjoint(move.q, move.x, Update::kSubtract);
    const Index channels = map_.channels;
    const Matrix<double> y(order_, channels);
    for (Index i = 0; i < y.size(); ++i) y(i / channels, i % channels) = move.x[i] * columns_.inverse_root(i);
    solve_normal(y);
    for (Index i = 0; i < y.size(); ++i) move.x[i] = y(i / channels, i % channels) * columns_.inverse_root(i);
    copy(sides.primal, move.r);
    map_.apply(move.x, move.r, Update::kSubtract);
    dual_move(rows_, sides.rows, move.r, move.q);
    dual_move(columns_, sides.columns, move.x, move.v);
  }

  bool by_rows_;
  Index order_;
  Index border_;
  std::vector<Matrix<double>> factors_;
  Matrix<double> schur_;
  bool factorised_ = false;
};

}  // namespace

void ChannelMap::apply(In<double> x, Out<double> r, Update update) const {
  if (channels == 1) return multiply(a, x, r, update);
  if (x.empty()) return update == Update::kAssign ? set_zero(r) : void();
  multiply(a, adjoint_of(In<double>(x.data(), channels, a.cols())), Out<double>(r.data(), a.rows(), channels), update);
}

void ChannelMap::adjoint(In<double> q, Out<double> v, Update update) const {
  if (v.empty()) return;
  if (channels == 1) return multiply(adjoint_of(a), q, v, update);
  multiply(adjoint_of(In<double>(q.data(), a.rows(), channels)), a, Out<double>(v.data(), channels, a.cols()), update);
}

void BlockSystem::scale_channel(Index channel, Out<double> out) const {
  const Index first = channel * (std::ssize(rows_.blocks()) / map_.channels);
  for (Index j = 0; j < out.cols(); ++j) {
    out.col(j).array() = map_.a.col(j).array() * columns_.inverse_root(j * map_.channels + channel);
    rows_.apply(Map::kFactor, out.col(j), first);
  }
}

Direction<double> BlockSystem::solve_accurately(const Sides<double>& sides) const {
  Direction<double> move = solve(sides);
  const Sides<double> missed(map_.rows(), map_.cols());
  set_zero(missed.rows);
  set_zero(missed.columns);
  combine(1, sides.primal, -1, move.r, missed.primal);
  map_.apply(move.x, missed.primal, Update::kSubtract);
  combine(1, sides.dual, 1, move.v, missed.dual);
  map_.adjoint(move.q, missed.dual, Update::kSubtract);
  move.add(solve(missed));
  return move;
}

std::unique_ptr<BlockSystem> make_block_system(ChannelMap map, const BlockCones& rows, const BlockCones& columns,
                                               bool careful) {
  const bool stiff = careful && map.cols() > 0 && StiffSystem<double>::affordable(map.rows(), map.cols()) &&
                     (map.channels == 1 || map.cols() <= kMostStiffUnknowns);
  if (stiff || map.channels == 1 || map.cols() == 0) return std::make_unique<TurnedSystem>(map, rows, columns, stiff);
  // By rows, Woodbury's formula cancels more digits.
  const bool by_rows = !careful && map.cols() > map.rows() &&
                       std::ranges::none_of(columns.blocks(), [&](const Block& block) { return columns.idle(block); });
  return std::make_unique<BorderedSystem>(map, rows, columns, by_rows);
}

}  // namespace argand::cones
