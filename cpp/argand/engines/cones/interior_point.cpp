#include "argand/engines/cones/interior_point.hpp"

#include <algorithm>
#include <cmath>

#include "argand/kernels/vectors.hpp"

namespace argand::cones {
namespace {

using Block = BlockCones::Block;

constexpr double kToBoundary = 0.99;     // how much of the way a step may go
constexpr double kLeastCentring = 0.01;  // the least share of mu to aim at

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

double length_on(const Block& block, In<double> values) {
  return std::sqrt(values.row_range(block.first, block.size).array().square().sum());
}

}  // namespace

template <class W>
InteriorPoint<W>::InteriorPoint(In<W> b, Norms misfit, bool nonnegative)
    : b_(b),
      a_(b.rows(), 0),
      rows_(false, 0),
      columns_(nonnegative, 1),
      dual_size_(norm(misfit.weights) / std::sqrt(static_cast<double>(misfit.weights.size()))),
      careful_(misfit.careful),
      ball_(false) {
  const In<double> weights = misfit.weights;
  for (Index l = 0; l < b.cols(); ++l) {
    for (Index i = 0; i < misfit.squared_rows; ++i) rows_.add_squared(kParts<W>);
    for (Index i = 0; i < weights.rows(); ++i) {
      rows_.add(kParts<W> * (b.rows() - misfit.squared_rows) / weights.rows(), weights(i, l));
    }
  }
}

template <class W>
InteriorPoint<W>::InteriorPoint(In<W> b, Ball constraint, bool nonnegative)
    : b_(b),
      a_(b.rows(), 0),
      rows_(false, 0),
      columns_(nonnegative, 1),
      dual_size_(constraint.dual_size),
      careful_(true),
      ball_(true) {
  rows_.add(kParts<W> * b.size(), constraint.radius);
}

template <class W>
Out<W> InteriorPoint<W>::plain_columns(Index first, Index count) const {
  return {a_.data() + kParts<W> * first * a_.stride(), a_.rows(), count, kParts<W> * a_.stride()};
}

template <class W>
ChannelMap InteriorPoint<W>::map() const {
  ChannelMap found{a_.col_range(0, kParts<W> * columns()).as_real(), b_.cols(), {}};
  if constexpr (kIsComplex<W>) found.complex_a = a();
  return found;
}

template <class W>
Out<W> InteriorPoint<W>::reserve(Index count) {
  const Index used = kParts<W> * columns();
  if (used + kParts<W> * count > a_.cols()) {
    auto wider = Matrix<W>::padded(b_.rows(), used + std::max(kParts<W> * count, used / 2));
    if (used > 0) copy(a_.col_range(0, used), wider.col_range(0, used));
    a_.swap(wider);
  }
  return plain_columns(columns(), count);
}

template <class W>
void InteriorPoint<W>::admit(double limit, Index count, In<W> correlation) {
  double longest = 0;
  for (Index j = kParts<W> * columns(); j < kParts<W> * (columns() + count); j += kParts<W>) {
    if constexpr (kIsComplex<W>) {
      for (Index i = 0; i < a_.rows(); ++i) a_(i, j + 1) = {-a_(i, j).imag(), a_(i, j).real()};
    }
    const double length = norm(a_.col(j));
    lengths_.insert(lengths_.end(), kParts<W> * b_.cols(), length > 0 ? length : 1);
    longest = std::max(longest, lengths_.back());
  }
  columns_.add(kParts<W> * count * b_.cols(), limit);
  if (correlation.empty()) return;
  columns_.centre_last(as_unknowns(correlation), mu_, dual_size_ * longest * std::sqrt(mu_ / first_mu_));
}

template <class W>
void InteriorPoint<W>::restart(In<W> x) {
  const Matrix<double> flat = as_unknowns(x);
  const Matrix<double> residual = as_rows(b_);
  map().apply(flat, residual, Update::kSubtract);
  centre(residual, flat, (rows_.value(residual) + columns_.value(flat)) / degree());
}

template <class W>
void InteriorPoint<W>::start(double objective) {
  centre(zeros<double>(rows_.size()), zeros<double>(columns_.size()), objective);
}

template <class W>
void InteriorPoint<W>::centre(In<double> of_rows, In<double> x, double mu) {
  const Matrix<double> reach(x.rows());
  for (Index i = 0; i < reach.rows(); ++i) reach[i] = dual_size_ * lengths_[i];
  rows_.restart(of_rows, mu, {});
  columns_.restart(x, mu, reach);
  first_mu_ = mu_ = mu;
}

template <class W>
std::unique_ptr<NewtonSystem> InteriorPoint<W>::factorise() const {
  if (ball_) return ball_system(map(), rows_, columns_);
  std::unique_ptr<NewtonSystem> system = careful_ ? stiff_system(map(), rows_, columns_) : nullptr;
  return system ? std::move(system) : normal_equations(map(), rows_, columns_, careful_);
}

template <class W>
void InteriorPoint<W>::primal_residual(In<double> x, Out<double> out) const {
  combine(1, as_rows(b_), -1, r(), out);
  map().apply(x, out, Update::kSubtract);
}

// Returns the longest step that stays in the cones, up to a little over 1; or NaN.
template <class W>
double InteriorPoint<W>::adopt(const Direction& move) {
  const double of_rows = ball_ ? rows_.adopt(move.q, move.r) : rows_.adopt(move.r, move.q);
  const double of_columns = columns_.adopt(move.x, move.v);
  if (std::isnan(of_rows + of_columns)) return std::nan("");
  return 1 / std::max({kToBoundary, of_rows, of_columns});
}

template <class W>
double InteriorPoint<W>::step() {
  rows_.linearise();
  columns_.linearise();
  const std::unique_ptr<NewtonSystem> system = factorise();
  if (!system->factorised()) return 0;

  const Sides sides(rows_.size(), columns_.size());
  primal_residual(columns_.primal(), sides.primal);
  combine(1, columns_.cone_dual(), 1, columns_.multipliers(), sides.dual);
  map().adjoint(q(), sides.dual, Update::kSubtract);
  const auto aim = [&] {
    rows_.pull(sides.rows);
    columns_.pull(sides.columns);
  };

  aim();
  const double predicted = std::min(1.0, adopt(system->solve(sides)));
  const double wanted = std::max(square(1 - predicted), kLeastCentring) * mu_;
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
void InteriorPoint<W>::dual(Out<W> u) const {
  scale(-1, In<double>(q().data(), kParts<W> * u.rows(), u.cols()), u.as_real());
}

// Of a block's size and its dual's slack, one falls with mu and the other does not. So it is with an entry and the
// multiplier of its bound.
template <class W>
List<Index> InteriorPoint<W>::vanishing() const {
  const In<double> x = columns_.primal();
  const double typical_dual = ball_ ? dual_size_ : norm(q()) / std::sqrt(static_cast<double>(rows_.size()));
  // The scale of a multiplier. With no penalty, an exact fit takes the whole dual point to 0, which is then no measure.
  const auto price = [&](const Block& block, Index i) {
    return block.weight > 0 ? std::max(block.weight, typical_dual * lengths_[i]) : dual_size_ * lengths_[i];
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
  // Within a ball the terms of A x may cancel, and then they set the scale.
  const double terms =
      ball_ ? std::sqrt((In<double>(lengths_.data(), x.rows()).array() * x.array()).square().sum()) : 0;
  const double slight =
      careful_ ? std::sqrt(mu_ / std::max({of_blocks, of_entries, mu_})) * std::max(norm(b_), terms) : kInfinity;
  List<Index> found;
  for (const Block& block : columns_.blocks()) {
    const double size = length_on(block, x);
    const double slack = block.weight - length_on(block, columns_.cone_dual());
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
void InteriorPoint<W>::refit(Indices vanished, Out<double> x) {
  rows_.linearise();
  columns_.linearise();
  columns_.hold(vanished);
  const std::unique_ptr<NewtonSystem> system = factorise();
  if (!system->factorised()) return;
  const Sides sides(rows_.size(), columns_.size());
  primal_residual(x, sides.primal);
  for (const Out<double> side : {Out<double>(sides.rows), Out<double>(sides.columns), Out<double>(sides.dual)})
    set_zero(side);
  combine(1, x, 1, system->solve_accurately(sides).x, x);
  for (const Index i : vanished) x[i] = 0;
}

template <class W>
void InteriorPoint<W>::solution(Out<W> x, Zeros zeros) {
  const Matrix<double> flat = copy_of(columns_.primal());
  const List<Index> vanished = zeros == Zeros::kLeft ? List<Index>() : vanishing();
  for (const Index i : vanished) flat[i] = 0;
  // Steps from outside a ball only approach the equation for R.
  if (ball_ || (zeros == Zeros::kRefitted && !vanished.empty())) refit(vanished, flat);
  const Out<double> parts = x.as_real();
  for (Index i = 0; i < flat.rows(); ++i) {
    parts(i / x.cols(), i % x.cols()) = columns_.bounded() && flat[i] < 0 ? 0 : flat[i];
  }
}

ARGAND_FOR_EACH_WIDE(ARGAND_CLASS, InteriorPoint)

}  // namespace argand::cones
