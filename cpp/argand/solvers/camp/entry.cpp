#include "argand/solvers/camp/entry.hpp"

#include <algorithm>
#include <cmath>

#include "argand/engines/message_passing.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/solvers/pursuit/continuation.hpp"

namespace argand {
namespace {

constexpr Degrees kDegrees{.b = 2, .a = 0};
constexpr Index kSettling = 30;  // iterations without a fall in the threshold
constexpr Index kPatience = 1000;
constexpr double kFall = 0.99;        // of the lowest threshold so far: nearer 1 waits longer before lam is held
constexpr double kMostRebound = 1.5;  // times that lowest threshold, for the one at which lam is held
constexpr double kLeastLam = 0.01;    // of the threshold, however near to 1 the Onsager term is
constexpr double kLeastHeldLam = 0.02;
constexpr int kNoiselessLead = 10;  // a relative residual this many times below tol shows that b has no noise

// What stands for 1 in the threshold of unit columns. Block g is cut at tau length w_g / |a_g| noise levels, and this
// length lets about as much pure noise through as tau does on unit columns.
template <class T>
double reference_length(const Prepared<T>& a, const Penalty<T>& penalty, double tau) {
  constexpr double kSteepest = 100.0;
  constexpr int kDeepestTail = 30;  // in the exponent, beyond which a block's noise counts no less
  constexpr double kBracketWidth = 1e-4;
  List<double> ratios;
  for (Index g = 0; g < penalty.blocks(); ++g) {
    double length = 0;
    for (Index k = 0; k < penalty.block_size(g); ++k) length += a.squared_length(penalty.member(g, k));
    if (length > 0 && penalty.weight(g) > 0) ratios.push_back(square(penalty.weight(g)) / length);
  }
  if (ratios.empty()) return 1;
  const auto all = In<double>(ratios.data(), std::ssize(ratios)).array();
  const double steepness = std::min(square(tau), kSteepest);
  double low = 1 / all.maxCoeff();
  double high = 1 / all.minCoeff();
  while (high > (1 + kBracketWidth) * low) {
    const double middle = std::sqrt(low) * std::sqrt(high);
    ((steepness * (1 - middle * all).max(-2.0 - kDeepestTail / steepness)).exp().mean() > 1 ? low : high) = middle;
  }
  return std::sqrt(high);
}

// On noiseless data x arrives as t falls to 0, but z / t stays a fixed distance from feasibility. A few rounds of the
// method of multipliers, each solved by message passing, make it the dual point of basis pursuit.
template <class T>
void certify_pursuit(const Instance<T>& one, const Lasso<T>& lasso, const MessagePassing<T>& passing) {
  const Pursuit<T> problem{lasso.a, lasso.penalty, one.b, one.correlation, 0, lasso.unpenalised};
  Monitor rounds = one.monitor.inner(one.monitor.tol(), Limits{}.max_iter);
  const Matrix<T> dual(one.b.rows(), one.b.cols());
  PursuitCertificate<T> certificate(problem, rounds, dual);
  if (problem.unpenalised != nullptr) {
    certificate.fit_unpenalised(zeros<T>(one.x.rows(), one.x.cols()), Matrix<T>(one.b.rows(), one.b.cols()));
  }
  certificate.set_primal(one.x, passing.residual());
  certificate.offer_dual(passing.message(), passing.correlation());

  const double unit = 1 / one.a_unit / one.b_unit;  // the batch scales results back as the LASSO's
  const auto in_lasso_units = [&](Score score) {
    score.objective *= unit;
    scale(unit, dual, one.dual);
    one.outcome.lam = 0;
    return score;
  };
  const auto relay = [&] { return !one.monitor.keep_going(in_lasso_units(rounds.score())); };
  rounds.run_until(relay, [&] { continuation<T>({problem, {}, one.x, certificate, rounds}, lasso_camp<T>); });
  if (rounds.finished() && !relay()) one.monitor.stop(Status::kStalled);
  one.monitor.round_off([&] { return in_lasso_units(certificate.round_to_single(one.x)); });
}

// The Onsager term jumps as entries come and go, so t and lam may never come to rest by themselves. Once t has settled,
// lam is held, and its LASSO is solved. That also serves where tau is too low for any LASSO, so that o >= 1.
template <class T>
void solve_one(const Instance<T>& one, Lasso<T> problem, double multiple, const Settings& settings) {
  Monitor& monitor = one.monitor;
  monitor.begin("camp", kPatience);
  problem.penalty.shrink(one.x, 0, one.x);  // onto the constraint, if there is one
  MessagePassing<T> passing(problem, one.x, settings);
  const auto set_lam = [&](double t, double least) {
    problem.lam = t * std::max(1 - passing.onsager(), least);
    one.outcome.lam = problem.lam * one.b_unit * one.a_unit;
  };
  const auto round = [&](LassoCertificate<T>& certificate) {
    monitor.round_off([&] { return certificate.round_to_single(one.x); });
  };
  const double noiseless = std::max(monitor.tol() / kNoiselessLead, kFinestTol * kEpsilon<T>) * norm(one.b);

  double t = multiple * norm(passing.message());
  double lowest = kInfinity;
  for (Index level = 0; level < kSettling; ++level) {
    set_lam(t, kLeastLam);
    LassoCertificate<T> certificate(problem, monitor, one.dual);  // a bound holds for one lam only
    if (!monitor.keep_going(passing.certify(certificate))) return round(certificate);
    if (monitor.tol() > 0 && norm(passing.residual()) <= noiseless) return certify_pursuit(one, problem, passing);
    t = multiple * norm(passing.message());
    if (!passing.step(t)) return monitor.stop(Status::kDiverged);
    if (t < kFall * lowest) {
      lowest = t;
      level = 0;
    }
  }
  set_lam(std::min(t, kMostRebound * lowest), kLeastHeldLam);
  LassoCertificate<T> certificate(problem, monitor, one.dual);
  while (monitor.keep_going(passing.certify(certificate))) {
    if (!passing.step_towards_lam()) return monitor.stop(Status::kDiverged);
  }
  round(certificate);
}

}  // namespace

template <class T>
std::vector<Outcome> solve_camp(const Prepared<T>& a, const Penalty<T>& penalty, const Batch<T>& batch, double tau,
                                const Settings& settings) {
  const ColumnSpace<T> zero_weights(a, penalty.unpenalised());
  const ColumnSpace<T>* unpenalised = penalty.unpenalised().empty() ? nullptr : &zero_weights;
  const double multiple = tau * reference_length(a, penalty, tau) / std::sqrt(static_cast<double>(a.rows()));
  return run_batch(
      a, batch, kDegrees,
      [&](const Instance<T>& one) {
        solve_one<T>(one, {a, penalty, one.b, one.correlation, 0, 0, unpenalised}, multiple, settings);
      },
      [](const Instance<T>& one) { return squared_norm(one.b) / 2; });
}

#define ARGAND_INSTANTIATE(T)                                                                              \
  template std::vector<Outcome> solve_camp(const Prepared<T>&, const Penalty<T>&, const Batch<T>&, double, \
                                           const Settings&);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
