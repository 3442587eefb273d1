// The Newton system by Cholesky factors. With the rows' F and the columns' R, let M = F A R^-1. The matrix that is
// factorised is I + M (I - c c^T)^-1 M^T by rows, and M^T M + I - c c^T by columns, without the I where E = 0.
#include <algorithm>
#include <vector>

#include "argand/engines/cones/newton_system.hpp"
#include "argand/kernels/cholesky.hpp"
#include "argand/kernels/vectors.hpp"

namespace argand::cones {
namespace {

using Map = BlockCones::Map;
using Block = BlockCones::Block;

// The two halves of a solve by rows. The first leaves q = A E^-1 (dual + columns) - primal.
void eliminate_columns(ChannelMap map, const BlockCones& columns, const Sides& sides, const Direction& move) {
  combine(1, sides.dual, 1, sides.columns, move.x);
  columns.uncurve(move.x);
  scale(-1, sides.primal, move.q);
  map.apply(move.x, move.q, Update::kAdd);
}

// The second finds dv and dx from dq.
void recover_columns(ChannelMap map, const BlockCones& columns, const Sides& sides, const Direction& move) {
  scale(-1, sides.dual, move.v);
  map.adjoint(move.q, move.v, Update::kAdd);
  combine(1, sides.columns, -1, move.v, move.x);
  columns.uncurve(move.x);
}

// The move of the cones' dual point that goes with a move of their primal one.
void dual_move(const BlockCones& cones, In<double> pull, In<double> primal_move, Out<double> out) {
  copy(primal_move, out);
  cones.curve(out);
  combine(1, pull, -1, out, out);
}

// Dependent columns, and rounding near the optimum, make a matrix singular. Refinement undoes the damping.
bool factorise(Out<double> factor, const auto& fill) {
  Damping damping = kNewtonDamping;
  return damped_cholesky(factor, damping, fill);
}

class NormalEquations : public NewtonSystem {
 public:
  NormalEquations(ChannelMap map, const BlockCones& rows, const BlockCones& columns, bool by_rows)
      : NewtonSystem(map, rows, columns), by_rows_(by_rows) {}

  Direction solve(const Sides& sides) const final {
    Direction move(map_.rows(), map_.cols());
    by_rows_ ? solve_by_rows(sides, move) : solve_by_columns(sides, move);
    return move;
  }

 protected:
  // In place.
  virtual void solve_normal(Out<double> y) const = 0;

  bool by_rows_;

 private:
  void solve_by_rows(const Sides& sides, const Direction& move) const {
    eliminate_columns(map_, columns_, sides, move);
    rows_.apply(Map::kFactor, move.q);
    const Matrix<double> pull = rows_.mapped(Map::kInverseTranspose, sides.rows);
    combine(1, move.q, 1, pull, move.q);
    solve_normal(move.q);
    combine(1, pull, -1, move.q, move.r);
    rows_.apply(Map::kInverse, move.r);
    rows_.apply(Map::kTranspose, move.q);
    recover_columns(map_, columns_, sides, move);
  }

  void solve_by_columns(const Sides& sides, const Direction& move) const {
    dual_move(rows_, sides.rows, sides.primal, move.q);
    combine(1, sides.dual, 1, sides.columns, move.x);
    map_.adjoint(move.q, move.x, Update::kSubtract);
    move.x.array() *= columns_.inverse_roots().array();
    solve_normal(move.x);
    move.x.array() *= columns_.inverse_roots().array();
    copy(sides.primal, move.r);
    map_.apply(move.x, move.r, Update::kSubtract);
    dual_move(rows_, sides.rows, move.r, move.q);
    dual_move(columns_, sides.columns, move.x, move.v);
  }
};

// For one channel, or no columns.
class PlainSystem final : public NormalEquations {
 public:
  PlainSystem(ChannelMap map, const BlockCones& rows, const BlockCones& columns, bool by_rows)
      : NormalEquations(map, rows, columns, by_rows) {
    const auto scaled = Matrix<double>::padded(map.rows(), map.cols());
    const Index order = by_rows ? map.rows() : map.cols();
    by_rows ? scale_all(row_factor(), scaled) : scale_channel(row_factor(), 0, scaled);
    factor_ = Matrix<double>::padded(order, order);
    factorised_ = factorise(factor_, [&] { by_rows ? fill_by_rows(scaled) : fill_by_columns(scaled); });
  }

 private:
  void fill_by_rows(In<double> scaled) const {
    multiply_lower(scaled, adjoint_of(scaled), factor_);
    for (Index i = 0; i < factor_.rows(); ++i) factor_(i, i) += 1;
  }

  void fill_by_columns(In<double> scaled) const {
    multiply_lower(adjoint_of(scaled), scaled, factor_);
    for (const Block& block : columns_.blocks()) {
      if (columns_.idle(block)) continue;
      const Index end = block.first + block.size;
      for (Index j = block.first; j < end; ++j) {
        for (Index i = j; i < end; ++i) factor_(i, j) += (i == j ? 1 : 0) - columns_.coupling(i) * columns_.coupling(j);
      }
    }
  }

  void solve_normal(Out<double> y) const override { cholesky_solve(factor_, y); }

  Matrix<double> factor_;
};

// The channels meet only in the blocks' terms of rank one. So the normal equations are a matrix B for each channel,
// plus or minus U U^T with a column of U for each block, and Woodbury's formula solves them in time linear in the
// number of channels. B is I + M M^T by rows, and M^T M + I by columns.
class BorderedSystem final : public NormalEquations {
 public:
  BorderedSystem(ChannelMap map, const BlockCones& rows, const BlockCones& columns, bool by_rows)
      : NormalEquations(map, rows, columns, by_rows),
        order_(by_rows ? map.a.rows() : map.a.cols()),
        border_(std::ssize(columns.blocks())),
        schur_(Matrix<double>::padded(border_, border_)) {
    const auto scaled = Matrix<double>::padded(map.a.rows(), map.a.cols());
    const Matrix<double> of_rows = row_factor();
    for (Index l = 0; l < map.channels; ++l) {
      scale_channel(of_rows, l, scaled);
      const Out<double> factor = factors_.emplace_back(Matrix<double>::padded(order_ + border_, order_));
      const auto fill = [&] { by_rows ? fill_by_rows(l, scaled, factor) : fill_by_columns(l, scaled, factor); };
      if (!factorise(factor, fill)) return;
    }
    factorised_ = factorise(schur_, [&] {
      set_zero(schur_);
      for (Index g = 0; g < border_; ++g) schur_(g, g) = 1;
      for (Index l = 0; l < map.channels; ++l) {
        multiply_lower(border(l), adjoint_of(border(l)), schur_, by_rows ? Update::kAdd : Update::kSubtract);
      }
    });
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
  void solve_channels(Out<double> y) const {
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

  void solve_normal(Out<double> flat) const override {
    const Index channels = map_.channels;
    if (by_rows_) return solve_channels({flat.data(), order_, channels});
    const Matrix<double> y(order_, channels);
    for (Index i = 0; i < y.size(); ++i) y(i / channels, i % channels) = flat[i];
    solve_channels(y);
    for (Index i = 0; i < y.size(); ++i) flat[i] = y(i / channels, i % channels);
  }

  Index order_;
  Index border_;
  std::vector<Matrix<double>> factors_;
  Matrix<double> schur_;
};

class BallSystem final : public NewtonSystem {
 public:
  BallSystem(ChannelMap map, const BlockCones& rows, const BlockCones& columns)
      : NewtonSystem(map, rows, columns), factor_(Matrix<double>::padded(map.rows(), map.rows())) {
    const auto scaled = Matrix<double>::padded(map.rows(), map.cols());
    const Matrix<double> ones(map.rows());
    ones.array() = 1;
    scale_all(ones, scaled);
    factorised_ = factorise(factor_, [&] {
      set_zero(factor_);
      for (Index i = 0; i < map.rows(); ++i) {
        factor_(i, i) = 1;
        rows.curve(factor_.col(i));
      }
      multiply_lower(scaled, adjoint_of(scaled), factor_, Update::kAdd);
    });
  }

  Direction solve(const Sides& sides) const override {
    Direction move(map_.rows(), map_.cols());
    eliminate_columns(map_, columns_, sides, move);
    combine(1, move.q, 1, sides.rows, move.q);
    cholesky_solve(factor_, move.q);
    dual_move(rows_, sides.rows, move.q, move.r);
    recover_columns(map_, columns_, sides, move);
    return move;
  }

 private:
  Matrix<double> factor_;
};

}  // namespace

std::unique_ptr<NewtonSystem> normal_equations(ChannelMap map, const BlockCones& rows, const BlockCones& columns,
                                               bool careful) {
  const bool wide = map.cols() > map.rows() &&
                    std::ranges::none_of(columns.blocks(), [&](const Block& block) { return columns.idle(block); });
  if (map.channels == 1 || map.cols() == 0) return std::make_unique<PlainSystem>(map, rows, columns, wide);
  // By rows, Woodbury's formula cancels more digits.
  return std::make_unique<BorderedSystem>(map, rows, columns, wide && !careful);
}

std::unique_ptr<NewtonSystem> ball_system(ChannelMap map, const BlockCones& rows, const BlockCones& columns) {
  return std::make_unique<BallSystem>(map, rows, columns);
}

}  // namespace argand::cones
