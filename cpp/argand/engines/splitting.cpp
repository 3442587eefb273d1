#include "argand/engines/splitting.hpp"

#include <algorithm>
#include <cmath>

#include "argand/linear/floors.hpp"
#include "argand/runtime/threads.hpp"

namespace argand::splitting {
namespace {

constexpr double kRelaxation = 1.9;
constexpr double kNecessaryFall = 0.6;   // of the residual, for a restart once it has begun to rise
constexpr double kSufficientFall = 0.2;  // for a restart in any case
constexpr Index kRestartShare = 5;       // and a run never exceeds the iterations so far over this
constexpr double kMostRhoChange = 100;

// Changing rho may cost a factorisation, which solves share if it is a power of two.
double nearest_power_of_two(double rho) { return std::exp2(std::round(std::log2(rho))); }

}  // namespace

template <class T>
void Anchored<T>::advance(Blend blend, In<T> latest) const {
  using R = Real<T>;
  parallel_ranges(now.rows(), kGrain, 16, [&](Index first, Index count) {
    auto own = now.row_range(first, count).parts();
    own = static_cast<R>(blend.keep) * own + static_cast<R>(blend.take) * latest.row_range(first, count).parts() +
          static_cast<R>(blend.pull) * anchor.row_range(first, count).parts();
  });
}

template <class T>
void Anchored<T>::restart(In<T> latest) const {
  copy(latest, now);
  copy(latest, anchor);
}

template <class T>
Loop<T>::Loop(Block<T>& f, Block<T>& g, In<T> b, double rho, const Settings& settings)
    : f_(f),
      g_(g),
      b_(b),
      adaptive_(!settings.numbers.contains("rho")),
      relaxation_(settings.number("relaxation", kRelaxation)),
      rho_(adaptive_ ? nearest_power_of_two(rho) : rho),
      first_rho_(rho),
      wanted_rho_(rho),
      state_(f.image),
      latest_(b.rows()),
      u_(b.rows()),
      restart_u_(zeros<T>(b.rows())),
      restart_image_(copy_of(f.image)) {
  pass();
}

template <class T>
void Loop<T>::pass() {
  const Out<T> target = latest_;
  combine(1, b_, -1, state_.now, target);
  g_.step(target, rho_);
  parallel_ranges(b_.rows(), kGrain, 16, [&](Index first, Index count) {
    const auto part = [&](const auto& vector) { return vector.row_range(first, count).parts(); };
    part(u_) = part(g_.image) - part(target);
    part(target) = part(b_) - part(g_.image) - part(u_);
  });
  f_.step(target, rho_);
  combine(1, f_.image, 1, u_, latest_);
}

template <class T>
void Loop<T>::iterate() {
  if (wants_restart()) {
    restart();
  } else {
    const double pull = 1 / static_cast<double>(since_restart_ + 2);
    const Blend blend{(1 - pull) * (1 - relaxation_), (1 - pull) * relaxation_, pull};
    state_.advance(blend, latest_);
    f_.advance(blend);
    g_.advance(blend);
    ++since_restart_;
  }
  ++iteration_;
  pass();
}

template <class T>
bool Loop<T>::wants_restart() {
  if (since_restart_ > 0 && !due()) return false;
  const double residual = std::sqrt(squared_distance(latest_, state_.now) + f_.drift(false) + g_.drift(false));
  const bool rising = residual > std::exchange(last_residual_, residual);
  if (since_restart_ > 0)
    return residual <= (rising ? kNecessaryFall : kSufficientFall) * restart_residual_ ||
           kRestartShare * since_restart_ >= iteration_;
  restart_residual_ = residual;
  return false;
}

// The best rho makes the primal and the scaled dual iterates travel equally far.
template <class T>
void Loop<T>::restart() {
  if (adaptive_) {
    const double primal = squared_distance(f_.image, restart_image_) + f_.drift(true) + g_.drift(true);
    const double dual = squared_distance(u_, restart_u_);
    if (primal + dual > square(kAlikeWithin * kEpsilon<T>) * squared_norm(latest_)) {
      const double balanced = rho_ * std::clamp(std::sqrt(dual / primal), 1 / kMostRhoChange, kMostRhoChange);
      wanted_rho_ =
          std::clamp(std::sqrt(wanted_rho_ * balanced), kLeastRhoFactor * first_rho_, kMostRhoFactor * first_rho_);
    }
    const double rho = nearest_power_of_two(wanted_rho_);
    scale(std::exchange(rho_, rho) / rho, u_, u_);
    combine(1, f_.image, 1, u_, latest_);
    copy(u_, restart_u_);
    copy(f_.image, restart_image_);
  }
  state_.restart(latest_);
  f_.restart();
  g_.restart();
  since_restart_ = 0;
}

ARGAND_FOR_EACH_SCALAR(ARGAND_STRUCT, Anchored)
ARGAND_FOR_EACH_SCALAR(ARGAND_CLASS, Loop)

}  // namespace argand::splitting
