#include "argand/engines/gram/sweeps.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "argand/kernels/strips.hpp"

namespace argand {
namespace {

using simd::Pack;

constexpr Index kTeam = 8;             // coefficients that may move together
constexpr double kLongestStep = 1.75;  // times the team's curvature: below 2, a step lowers the objective
constexpr double kMostCoupling = 1.2;  // beyond it the shortened step loses more than moving together gains

enum Column : std::uint8_t { kStep, kCut, kCurvature, kColumns };

// The squared modulus of each number, in all of its lanes.
template <class T>
ARGAND_INLINE Pack<Real<T>> squared_moduli(Pack<Real<T>> value) {
  const Pack<Real<T>> squares = value * value;
  return kIsComplex<T> ? squares + simd::swap_parts(squares) : squares;
}

}  // namespace

template <class T>
ScalarSweeps<T>::ScalarSweeps(In<T> gram, In<R> thresholds, bool nonnegative)
    : gram_(gram),
      table_(Matrix<R>::padded(gram.rows() * kParts<T>, kColumns)),
      together_(ceil_div(gram.rows(), kTeam)),
      nonnegative_(nonnegative) {
  const auto set_step = [&](Index j, R step) {
    for (Index i = j * kParts<T>; i < (j + 1) * kParts<T>; ++i) {
      table_(i, kStep) = step;
      table_(i, kCut) = thresholds[j] * step;
      table_(i, kCurvature) = std::real(gram(j, j));
    }
  };
  for (Index j = 0; j < gram.rows(); ++j) set_step(j, std::real(gram(j, j)) > 0 ? 1 / std::real(gram(j, j)) : 0);
  for (Index first = 0; first < gram.rows(); first += kTeam) {
    const Index count = std::min(kTeam, gram.rows() - first);
    const double coupled = coupling(first, count);
    together_[first / kTeam] = coupled <= kMostCoupling;
    if (!(coupled <= kMostCoupling && 1 + coupled > kLongestStep)) continue;
    const auto shortening = static_cast<R>(kLongestStep / (1 + coupled));
    for (Index j = first; j < first + count; ++j) set_step(j, table_(j * kParts<T>, kStep) * shortening);
  }
}

// With the team's columns at unit length, a bound on how far the largest eigenvalue of their Gram matrix exceeds 1.
// It is infinite if one of them is 0.
template <class T>
double ScalarSweeps<T>::coupling(Index first, Index count) const {
  const R* steps = &table_(first * kParts<T>, kStep);
  Pack<R> squares(0);
  for (Index k = 0; k < count; ++k) {
    if (steps[k * kParts<T>] == 0) return kInfinity;
    const R* column = gram_.block(first, first + k, count, 1).reals();
    simd::for_each_pack<R>(count * kParts<T>, [&](Index i, auto lanes) {
      const Pack<R> entries = lanes.load(column + i);
      squares = xsimd::fma(entries * lanes.load(steps + i), entries * steps[k * kParts<T>], squares);
    });
  }
  const auto size = static_cast<double>(count);
  return std::sqrt(std::max(xsimd::reduce_add(squares) - size, 0.0) * (size - 1) / size);
}

template <class T>
ARGAND_INLINE Real<T> ScalarSweeps<T>::move_together(Index first, Index count, Out<T> x, Out<T> c) const {
  alignas(64) std::array<R, std::max(kTeam * kParts<T>, simd::kLanes<R>)> steps;
  const Index offset = first * kParts<T>;
  const Pack<R> least(nonnegative_ ? R{0} : -std::numeric_limits<R>::infinity());
  Pack<R> largest(0);
  std::uint64_t moving = 0;
  simd::for_each_pack<R>(count * kParts<T>, [&](Index i, auto lanes) {
    const Pack<R> old = lanes.load(x.reals() + offset + i);
    const Pack<R> cut = lanes.load(&table_(offset + i, kCut));
    Pack<R> target = xsimd::fma(lanes.load(c.reals() + offset + i), lanes.load(&table_(offset + i, kStep)), old);
    if constexpr (!kIsComplex<T>) target = xsimd::max(target, least);
    const Pack<R> squared = squared_moduli<T>(target);
    const auto active = squared > xsimd::max(cut * cut, Pack<R>(std::numeric_limits<R>::min()));
    const Pack<R> pull = kIsComplex<T> ? target * cut * simd::inverse_sqrt(squared) : xsimd::copysign(cut, target);
    const Pack<R> value = xsimd::select(active, target - pull, Pack<R>(0));
    moving |= (active | (old != Pack<R>(0))).mask() << i;
    lanes.store(x.reals() + offset + i, value);
    simd::store(steps.data() + i, value - old);
    largest = xsimd::max(largest, xsimd::abs(value - old) * lanes.load(&table_(offset + i, kCurvature)));
  });
  if constexpr (kIsComplex<T>) moving = (moving | moving >> 1) & 0x5555;
  std::array<strips::Term<T>, kTeam> terms;
  Index held = 0;
  for (; moving != 0; moving &= moving - 1) {
    const Index k = std::countr_zero(moving) / kParts<T>;
    terms[held++] = {gram_.col(first + k).data(), reinterpret_cast<const T*>(steps.data()) + k};
  }
  if (held == 0) return 0;
  strips::add(c.rows(), held, [&](Index t) { return terms[t]; }, strips::Finish<T>(-1, false, false), c.data());
  return xsimd::reduce_max(largest);
}

// The next entry of c is carried in a register, ahead of the vector update.
template <class T>
ARGAND_INLINE Real<T> ScalarSweeps<T>::move_in_turn(Index first, Index count, Out<T> x, Out<T> c) const {
  const strips::Finish<T> subtract(-1, false, false);
  R largest = 0;
  T own_c = c[first];
  for (Index j = first; j < first + count; ++j) {
    const Index next = j + 1 < x.rows() ? j + 1 : 0;
    const auto [length, cut] = std::pair(table_(j * kParts<T>, kStep), table_(j * kParts<T>, kCut));
    T target = length > 0 ? x[j] + own_c * length : T{0};
    if (nonnegative_ && std::real(target) < 0) target = 0;
    const R squared = abs2(target);
    own_c = c[next];
    if (x[j] == T{0} && squared <= cut * cut) continue;
    const T value = squared > cut * cut ? target * (1 - cut / std::sqrt(squared)) : T{0};
    const T step = value - std::exchange(x[j], value);
    own_c -= gram_(next, j) * step;
    strips::add(c.rows(), 1, [&](Index /*only*/) { return strips::Term<T>{&gram_(0, j), &step}; }, subtract, c.data());
    const R size = std::max<R>(std::abs(std::real(step)), std::abs(std::imag(step)));
    largest = std::max(largest, size * table_(j * kParts<T>, kCurvature));
  }
  return largest;
}

template <class T>
double ScalarSweeps<T>::sweep(Out<T> x, Out<T> c) const {
  R largest = 0;
  for (Index first = 0; first < x.rows(); first += kTeam) {
    const Index count = std::min(kTeam, x.rows() - first);
    largest = std::max(largest,
                       together_[first / kTeam] ? move_together(first, count, x, c) : move_in_turn(first, count, x, c));
  }
  return largest;
}

ARGAND_FOR_EACH_SCALAR(ARGAND_CLASS, ScalarSweeps)

}  // namespace argand
