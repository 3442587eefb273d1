#include "argand/engines/cones/block_interior_point.hpp"

#include <algorithm>
#include <cmath>

#include "argand/kernels/vectors.hpp"

namespace argand::cones {
namespace {

using Block = BlockCones::Block;

// In the order of a ChannelMap's unknowns.
template <class W>
Matrix<double> as_unknowns(In<W> x) {
  const In<double> parts = x.as_real();
  Matrix<double> flat(parts.size());
  for (Index i = 0; i < flat.rows(); ++i) flat[i] = parts(i / x.cols(), i % x.cols());
  return flat;
}

// In the order of its rows.
template <class W>
Matrix<double> as_rows(In<W> r) {
  Matrix<double> flat(kParts<W> * r.size());
  copy(r.as_real(), Out<double>(flat.data(), kParts<W> * r.rows(), r.cols()));
  return flat;
}

// Keeps the first `used` columns.
template <class T>
void widen(Matrix<T>& matrix, Index rows, Index used, Index cols) {
  auto wider = Matrix<T>::padded(rows, cols);
  if (used > 0) copy(matrix.col_range(0, used), wider.col_range(0, used));
  matrix.swap(wider);
}

double value_at(const BlockCones& cones, In<double> x) {
  double sum = 0;
  for (const Block& block : cones.blocks()) sum += block.weight * norm(x.row_range(block.first, block.size));
  return sum;
}

}  // namespace

template <class W>
BlockInteriorPoint<W>::BlockInteriorPoint(In<W> b, In<double> weights, bool nonnegative, bool careful)
    : b_(b),
      real_a_(kParts<W> * b.rows(), 0),
      rows_(false, 0),
      columns_(nonnegative, 1),
      typical_weight_(norm(weights) / std::sqrt(static_cast<double>(weights.size()))),
      careful_(careful) {
  for (Index l = 0; l < weights.cols(); ++l) {
    for (Index i = 0; i < weights.rows(); ++i) rows_.add(kParts<W> * b.rows() / weights.rows(), weights(i, l));
  }
}

template <class W>
Out<W> BlockInteriorPoint<W>::reserve(Index count) {
  if (columns() + count > a_.cols()) {
    const Index room = columns() + std::max(count, columns() / 2);
    widen(a_, b_.rows(), columns(), room);
    widen(real_a_, kParts<W> * b_.rows(), kParts<W> * columns(), kParts<W> * room);
  }
  return a_.col_range(columns(), count);
}

template <class W>
void BlockInteriorPoint<W>::admit(double limit, In<W> correlation) {
  const Matrix<W> turned(b_.rows());
  double longest = 0;
  for (Index k = kParts<W> * columns(); k < kParts<W> * (columns() + correlation.rows()); ++k) {
    for (Index i = 0; i < b_.rows(); ++i) turned[i] = a_(i, k / kParts<W>) * unit_part<W>(k % kParts<W>);
    copy(turned.as_real(), real_a_.col(k));
    const double length = norm(turned);
    lengths_.insert(lengths_.end(), b_.cols(), length > 0 ? length : 1);
    longest = std::max(longest, lengths_.back());
  }
  columns_.add(kParts<W> * correlation.size(), limit);
  columns_.centre_last(as_unknowns(correlation), mu_, typical_weight_ * longest * std::sqrt(mu_ / first_mu_));
}

template <class W>
void BlockInteriorPoint<W>::restart(In<W> x) {
  const Matrix<double> start = as_unknowns(x);
  const Matrix<double> r = as_rows(b_);
  map().apply(start, r, Update::kSubtract);
  const double mu = (value_at(rows_, r) + value_at(columns_, start)) / degree();
  const Matrix<double> reach(start.rows());
  for (Index i = 0; i < reach.rows(); ++i) reach[i] = typical_weight_ * lengths_[i];
  rows_.restart(r, mu, {});
  columns_.restart(start, mu, reach);
  first_mu_ = mu_ = mu;
}

// Returns the longest step that stays in the cones, up to a little over 1; or NaN.
template <class W>
double BlockInteriorPoint<W>::adopt(const Direction<double>& move) {
  const double of_rows = rows_.adopt(move.r, move.q);
  const double of_columns = columns_.adopt(move.x, move.v);
  if (std::isnan(of_rows + of_columns)) return std::nan("");
  return 1 / std::max({kToBoundary, of_rows, of_columns});
}

template <class W>
double BlockInteriorPoint<W>::step() {
  rows_.linearise();
  columns_.linearise();
  const std::unique_ptr<BlockSystem> system = make_block_system(map(), rows_, columns_, careful_);
  if (!system->factorised()) return 0;

  const Sides<double> sides(rows_.size(), columns_.size());
  combine(1, as_rows(b_), -1, rows_.primal(), sides.primal);
  map().apply(columns_.primal(), sides.primal, Update::kSubtract);
  combine(1, columns_.cone_dual(), 1, columns_.multipliers(), sides.dual);
  map().adjoint(rows_.cone_dual(), sides.dual, Update::kSubtract);
  const auto aim = [&] {
    rows_.pull(sides.rows);
    columns_.pull(sides.columns);
  };

  aim();
  const double wanted = centring(std::min(1.0, adopt(system->solve(sides)))) * mu_;
  rows_.correct(wanted);
  columns_.correct(wanted);
  aim();
  const double length = kToBoundary * adopt(system->solve_accurately(sides));
  if (!(length > 0)) return 0;

  rows_.advance(length);
  columns_.advance(length);
  mu_ = (rows_.complementarity() + columns_.complementarity()) / degree();
  return length;
}

template <class W>
void BlockInteriorPoint<W>::dual(Out<W> u) const {
  scale(-1, In<double>(rows_.cone_dual().data(), kParts<W> * u.rows(), u.cols()), u.as_real());
}

// Of a block's size and its dual's slack, one falls with mu and the other does not. So it is with an entry and the
// multiplier of its bound.
template <class W>
List<Index> BlockInteriorPoint<W>::vanishing() const {
  const In<double> x = columns_.primal();
  const double typical_dual = norm(rows_.cone_dual()) / std::sqrt(static_cast<double>(rows_.size()));
  // The scale of a multiplier. With no penalty, an exact fit takes the whole dual point to 0, which is then no measure.
  const auto price = [&](const Block& block, Index i) {
    return block.weight > 0 ? std::max(block.weight, typical_dual * lengths_[i]) : typical_weight_ * lengths_[i];
  };
  double of_blocks = 0;
  double of_entries = 0;
  double typical_image = 0;  // of an entry under A
  for (const Block& block : columns_.blocks()) {
    of_blocks += block.weight * block.head / degree();
    if (!columns_.bounded()) continue;
    for (Index i = block.first; i < block.first + block.size; ++i) {
      of_entries += price(block, i) * x[i] / degree();
      typical_image += lengths_[i] * x[i] / degree();
    }
  }
  // A limit far below the others hides that contrast, so a careful solver also asks that the entry hardly moves A x.
  const double slight = careful_ ? std::sqrt(mu_ / std::max({of_blocks, of_entries, mu_})) * norm(b_) : kInfinity;
  List<Index> found;
  for (const Block& block : columns_.blocks()) {
    const double size = norm(x.row_range(block.first, block.size));
    const double slack = block.weight - norm(columns_.cone_dual().row_range(block.first, block.size));
    const bool whole = square(block.weight) * size < of_blocks * slack;
    for (Index i = block.first; i < block.first + block.size; ++i) {
      const double image = x[i] * lengths_[i];
      const bool at_bound = columns_.bounded() && image * price(block, i) < typical_image * columns_.multipliers()[i];
      if ((whole && size * lengths_[i] < slight) || (at_bound && image < slight)) found.push_back(i);
    }
  }
  return found;
}

// x is the iterate without the entries that have `vanished`. The others take over their share of A x.
template <class W>
void BlockInteriorPoint<W>::refit(Indices vanished, Out<double> x) {
  rows_.linearise();
  columns_.linearise();
  columns_.hold(vanished);
  const std::unique_ptr<BlockSystem> system = make_block_system(map(), rows_, columns_, careful_);
  if (!system->factorised()) return;
  const Sides<double> sides(rows_.size(), columns_.size());
  combine(1, columns_.primal(), -1, x, sides.columns);
  map().apply(sides.columns, sides.primal, Update::kAssign);
  for (const Out<double> side : {Out<double>(sides.rows), Out<double>(sides.columns), Out<double>(sides.dual)})
    set_zero(side);
  combine(1, x, 1, system->solve(sides).x, x);
  for (const Index i : vanished) x[i] = 0;
}

template <class W>
void BlockInteriorPoint<W>::solution(Out<W> x, Zeros zeros) {
  const Matrix<double> flat = copy_of(columns_.primal());
  const List<Index> vanished = zeros == Zeros::kLeft ? List<Index>() : vanishing();
  for (const Index i : vanished) flat[i] = 0;
  if (zeros == Zeros::kRefitted && !vanished.empty()) refit(vanished, flat);
  const Out<double> parts = x.as_real();
  for (Index i = 0; i < flat.rows(); ++i) {
    parts(i / x.cols(), i % x.cols()) = columns_.bounded() && flat[i] < 0 ? 0 : flat[i];
  }
}

ARGAND_FOR_EACH_WIDE(ARGAND_CLASS, BlockInteriorPoint)

}  // namespace argand::cones
