#include "argand/engines/cones/newton_system.hpp"

#include "argand/kernels/pairs.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/runtime/threads.hpp"

namespace argand::cones {
namespace {

using Complex = std::complex<double>;

In<Complex> as_complex(In<double> parts) { return {reinterpret_cast<const Complex*>(parts.data()), parts.rows() / 2}; }
Out<Complex> as_complex(Out<double> parts) { return {reinterpret_cast<Complex*>(parts.data()), parts.rows() / 2}; }

}  // namespace

void ChannelMap::apply(In<double> x, Out<double> r, Update update) const {
  if (channels == 1 && !complex_a.empty()) return multiply(complex_a, as_complex(x), as_complex(r), update);
  if (channels == 1) return multiply(a, x, r, update);
  if (x.empty()) return update == Update::kAssign ? set_zero(r) : void();
  multiply(a, adjoint_of(In<double>(x.data(), channels, a.cols())), Out<double>(r.data(), a.rows(), channels), update);
}

void ChannelMap::adjoint(In<double> q, Out<double> v, Update update) const {
  if (v.empty()) return;
  if (channels == 1 && !complex_a.empty()) return multiply(adjoint_of(complex_a), as_complex(q), as_complex(v), update);
  if (channels == 1) return multiply(adjoint_of(a), q, v, update);
  multiply(adjoint_of(In<double>(q.data(), a.rows(), channels)), a, Out<double>(v.data(), channels, a.cols()), update);
}

Matrix<double> NewtonSystem::row_factor() const {
  const Index size = rows_.blocks().empty() ? 1 : rows_.blocks().front().size;
  auto factor = zeros<double>(rows_.size(), size);
  for (Index k = 0; k < size; ++k) {
    for (Index i = k; i < factor.rows(); i += size) factor(i, k) = 1;
    rows_.apply(BlockCones::Map::kFactor, factor.col(k));
  }
  return factor;
}

void NewtonSystem::scale_channel(In<double> factor, Index channel, Out<double> out) const {
  if (out.empty()) return;
  const Index m = out.rows();
  const In<double> own = factor.row_range(channel * m, m);
  parallel_ranges(out.cols(), ceil_div(kGrain, m), 1, [&](Index first, Index count) {
    for (Index j = first; j < first + count; ++j) {
      const double gain = columns_.inverse_roots()[j * map_.channels + channel];
      if (own.cols() == 1) {
        out.col(j).array() = gain * own.col(0).array() * map_.a.col(j).array();
      } else {
        multiply_pairs(own, gain, map_.a.col(j), out.col(j));
      }
    }
  });
}

void NewtonSystem::scale_all(In<double> factor, Out<double> out) const {
  if (out.empty()) return;
  if (map_.channels > 1) set_zero(out);
  const Index m = map_.a.rows();
  for (Index l = 0; l < map_.channels; ++l) {
    scale_channel(factor, l, {&out(l * m, l), m, map_.a.cols(), out.stride() * map_.channels});
  }
  columns_.turn_columns(out);
}

Direction NewtonSystem::solve_accurately(const Sides& sides) const {
  Direction move = solve(sides);
  const Sides missed(map_.rows(), map_.cols());
  set_zero(missed.rows);
  set_zero(missed.columns);
  combine(1, sides.primal, -1, move.r, missed.primal);
  map_.apply(move.x, missed.primal, Update::kSubtract);
  combine(1, sides.dual, 1, move.v, missed.dual);
  map_.adjoint(move.q, missed.dual, Update::kSubtract);
  const Direction more = solve(missed);
  for (const auto part : {&Direction::r, &Direction::x, &Direction::q, &Direction::v}) {
    combine(1, move.*part, 1, more.*part, move.*part);
  }
  return move;
}

}  // namespace argand::cones
