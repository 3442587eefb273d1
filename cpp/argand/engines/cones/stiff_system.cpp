// The Newton system as least squares in M = [D^1/2 A; E^1/2], by the method of Peters and Wilkinson: pivoted
// elimination leaves the bad scaling in U, and only L enters a Gram matrix. In the unknowns F dr and F dx, D is I, and
// E is I or 0 on each block.
#include "argand/engines/cones/newton_system.hpp"
#include "argand/kernels/cholesky.hpp"
#include "argand/kernels/lu.hpp"
#include "argand/kernels/vectors.hpp"

namespace argand::cones {
namespace {

using Map = BlockCones::Map;

constexpr int kColumnsPerRow = 6, kSpareColumns = 600;  // a wider system takes too long to factorise
constexpr Index kMostCoupledUnknowns = 1500;            // of several channels, which it cannot take one by one

class StiffSystem final : public NewtonSystem {
 public:
  StiffSystem(ChannelMap map, const BlockCones& rows, const BlockCones& columns)
      : NewtonSystem(map, rows, columns),
        curved_(map.cols()),
        lower_(Matrix<double>::padded(map.rows() + map.cols(), map.cols())),
        upper_adjoint_(Matrix<double>::padded(map.cols(), map.cols())),
        factor_(Matrix<double>::padded(map.cols(), map.cols())) {
    const Out<double> top = lower_.row_range(0, map.rows());
    const Out<double> bottom = lower_.row_range(map.rows(), map.cols());
    scale_all(row_factor(), top);
    set_zero(bottom);
    for (const BlockCones::Block& block : columns.blocks()) {
      curved_.row_range(block.first, block.size).array() = columns.idle(block) ? 0 : 1;
    }
    for (Index j = 0; j < map.cols(); ++j) {
      bottom(j, j) = curved_[j] > 0 || largest_part(top.col(j)) == 0 ? 1 : 0;  // a free zero column stays put
    }
    if (!lu(lower_, upper_adjoint_, order_)) return;
    multiply_lower(adjoint_of(lower_), lower_, factor_);
    factorised_ = cholesky(factor_);
  }

  // The residual s = [dq; -dv] is a known vector plus M dx, and M^T s = dual. With z = U dx, that is a system in L^T L.
  Direction solve(const Sides& sides) const override {
    Direction move(map_.rows(), map_.cols());
    const Matrix<double> s(lower_.rows());
    const Out<double> top = s.row_range(0, map_.rows());
    const Out<double> bottom = s.row_range(map_.rows(), map_.cols());
    const Matrix<double> pull = rows_.mapped(Map::kInverseTranspose, sides.rows);
    combine(1, pull, -1, rows_.mapped(Map::kFactor, sides.primal), top);
    bottom.array() = -curved_.array() * columns_.mapped(Map::kInverseTranspose, sides.columns).array();
    move.x = columns_.mapped(Map::kInverseTranspose, sides.dual);

    const Matrix<double> pivoted(s.rows());
    for (Index i = 0; i < s.rows(); ++i) pivoted[i] = s[order_[i]];
    solve_lower(upper_adjoint_, move.x);
    multiply(adjoint_of(lower_), pivoted, move.x, Update::kSubtract);
    cholesky_solve(factor_, move.x);
    multiply(lower_, move.x, pivoted, Update::kAdd);
    solve_lower_adjoint(upper_adjoint_, move.x);
    for (Index i = 0; i < s.rows(); ++i) s[order_[i]] = pivoted[i];

    combine(1, pull, -1, top, move.r);
    copy(top, move.q);
    move.v.array() = -curved_.array() * bottom.array();
    rows_.apply(Map::kInverse, move.r);
    rows_.apply(Map::kTranspose, move.q);
    columns_.apply(Map::kInverse, move.x);
    columns_.apply(Map::kTranspose, move.v);
    return move;
  }

 private:
  Matrix<double> curved_;  // the diagonal of E
  Matrix<double> lower_;
  Matrix<double> upper_adjoint_;
  List<Index> order_;
  Matrix<double> factor_;  // of L^T L
};

}  // namespace

std::unique_ptr<NewtonSystem> stiff_system(ChannelMap map, const BlockCones& rows, const BlockCones& columns) {
  const auto entries = static_cast<double>(map.cols()) * static_cast<double>(map.rows() + 3 * map.cols());
  const bool affordable = map.cols() <= kColumnsPerRow * map.rows() + kSpareColumns &&
                          (map.channels == 1 || map.cols() <= kMostCoupledUnknowns) &&
                          fits_in_memory(sizeof(double) * entries);
  if (map.cols() == 0 || !affordable) return nullptr;
  auto system = std::make_unique<StiffSystem>(map, rows, columns);
  if (!system->factorised()) return nullptr;
  return system;
}

}  // namespace argand::cones
