#include "argand/problems/reconstruction.hpp"

#include <cmath>

#include "argand/kernels/conjugate_gradient.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/problems/to_single.hpp"

namespace argand {
namespace {

constexpr int kMostRounds = 12;         // of alternating projections
constexpr double kRelaxation = 1.4;     // of each clip
constexpr double kFirstFall = 0.5;      // what the first of them is expected to leave of the excess
constexpr double kMostDoubt = 0.75;     // times tol
constexpr double kAim = 0.95;           // times tol
constexpr double kAccuracy = 1e-3;      // times tol: how far conjugate gradients reduce the equality's residual
constexpr Index kMostIterations = 500;  // of those

// Keeps conjugate gradients from dividing rounding error by 0, where neither A nor the prior sees a direction.
template <class T>
constexpr double kDamping = 16 * kEpsilon<T>;

}  // namespace

template <class T>
void Reconstruction<T>::residual(In<T> x, Out<T> r) const {
  a.op().apply(x, r);
  combine(b_scale, b, -1, r, r);
}

template <class T>
ReconstructionCertificate<T>::ReconstructionCertificate(const Reconstruction<T>& problem, Out<T> u, double tol)
    : problem_(problem), prior_(problem.prior), u_(u), tol_(std::max(tol, kEpsilon<T>)) {
  argand::scale(problem.b_scale, problem.b, u_);
  d_norm_ = norm(u_);
}

template <class T>
Score ReconstructionCertificate<T>::estimate(In<T> x) {
  complete_ = false;
  problem_.residual(x, u_);
  r_norm_ = norm(u_);
  objective_ = (problem_.lam > 0 ? problem_.lam * prior_.value(x) : 0) + (problem_.sigma ? 0 : square(r_norm_) / 2);
  return score_with(best_bound_, kInfinity);
}

// An x outside the constraint can lie below the bound, so the price of its excess counts beside the gap.
template <class T>
Score ReconstructionCertificate<T>::score_with(double bound, double doubt) const {
  const double epsilon = problem_.a.epsilon();
  const double floor_epsilon = rounding_ > kEpsilon<T> ? rounding_ : problem_.a.floor_epsilon();
  const bool exact =
      problem_.sigma ? objective_ == 0 : objective_ <= square(exact_fit_floor(d_norm_, d_norm_, floor_epsilon)) / 2;
  const double gap = exact ? 0 : 1 - bound / objective_;
  double error = exact ? 0 : std::abs(gap) + kRounding * kEpsilon<T>;
  if (problem_.sigma && r_norm_ > 0) {
    const double sigma = *problem_.sigma;
    const double slack = sigma > 0 ? tol_ * sigma + (kResidualFloor - 2) * rounding_ * d_norm_ : tol_ * d_norm_;
    error = std::max(error, tol_ * (r_norm_ + (epsilon - kEpsilon<T>)*d_norm_ - sigma) / slack);
  }
  if (doubt == kInfinity) return {objective_, std::max(gap, error), std::max(error, std::nextafter(tol_, 1.0))};
  if (!exact) error = std::max(error, std::abs(gap) + doubt / objective_);
  return {objective_, error <= tol_ || !problem_.sigma ? std::max(gap, 0.0) : error, error};
}

// The best scale of u that keeps v within its limits, given the least lam that v meets.
template <class T>
double ReconstructionCertificate<T>::scale_within(double dual_norm) const {
  if (!(along_ > problem_.sigma.value_or(0) * u_norm_)) return 0;
  const double most = dual_norm > 0 ? problem_.lam / (dual_norm * (1 + kEqualityFloor * kEpsilon<T>)) : 1;
  return problem_.sigma ? most : std::min(most, along_ / square(u_norm_));
}

template <class T>
double ReconstructionCertificate<T>::bound_at(double scale) const {
  return scale * (along_ - (problem_.sigma ? *problem_.sigma * u_norm_ : scale * square(u_norm_) / 2));
}

template <class T>
List<double> ReconstructionCertificate<T>::exact_rhos(std::span<const double> rhos) const {
  List<double> own(rhos.begin(), rhos.end());
  for (Index k = 0; k < prior_.count(); ++k) own[k] *= prior_.exact(k) && problem_.lam > 0;
  return own;
}

template <class T>
bool ReconstructionCertificate<T>::has_null_space() const {
  const List<double> ones(prior_.count(), 1);
  return !prior_.diagonal() && exact_rhos(ones) == ones && prior_.identity(ones) == 0;
}

template <class T>
Matrix<T> ReconstructionCertificate<T>::fit_null_space(Out<T> t) const {
  auto y = zeros<T>(t.rows());
  argand::scale(-1, t, t);
  prior_.average(t);
  const auto product = [&](In<T> in, Out<T> out) {
    problem_.a.gram().apply(in, out);
    prior_.average(out);
    combine(1, out, kDamping<T> * square(problem_.a.magnitude()), in, out);
  };
  conjugate_gradient<T>(product, y, t, {std::max(kAccuracy * tol_, kFinestTol * kEpsilon<T>), kMostIterations});
  return y;
}

// Where F^H F has no known inverse, u and v take the least change together that meets the equality.
template <class T>
Matrix<T> ReconstructionCertificate<T>::share_with_data(const DualGuess<T>& guess) const {
  const Index n = guess.h.rows();
  const Matrix<T> image(prior_.rows());
  const Matrix<T> normal(n);
  const double size = prior_.identity(guess.rhos) + guess.data_share * square(problem_.a.magnitude());
  const auto product = [&](In<T> in, Out<T> out) {
    set_zero(image);
    prior_.ascend(in, guess.rhos, kNoLimit, 1, image, out);
    problem_.a.gram().apply(in, normal);
    combine(1, out, guess.data_share, normal, kDamping<T> * size, in, out);
  };
  auto y = zeros<T>(n);
  const Matrix<T> r(n);
  prior_.ascend(y, guess.rhos, problem_.lam, 1, guess.q, guess.back);
  combine(-1, guess.h, -1, guess.back, r);
  if (!guess.slack.empty()) combine(1, r, -1, guess.slack, r);
  conjugate_gradient<T>(product, y, r, {std::max(kAccuracy * tol_, kEpsilon<T>), kMostIterations});
  prior_.ascend(y, guess.rhos, kNoLimit, 1, guess.q, guess.back);
  argand::scale(guess.data_share, y, y);
  return y;
}

// The shift that leaves of the equality only what v, or for an isometry u, can take up.
template <class T>
Matrix<T> ReconstructionCertificate<T>::balance(const DualGuess<T>& guess) const {
  if (problem_.a.op().structure().isometry > 0 || prior_.identity(exact_rhos(guess.rhos)) > 0) return {};
  if (!has_null_space()) return share_with_data(guess);
  if (!guess.slack.empty()) combine(1, guess.h, 1, guess.slack, guess.h);
  return fit_null_space(guess.h);
}

// c = what F^H v must be.
template <class T>
void ReconstructionCertificate<T>::correlate(const DualGuess<T>& guess, Out<T> c) const {
  problem_.a.op().adjoint(u_, c);
  if (!guess.slack.empty()) combine(1, c, -1, guess.slack, c);
}

// Returns the least lam that v meets once F^H v = c. It is complete unless that was plainly too large.
template <class T>
double ReconstructionCertificate<T>::project(const DualGuess<T>& guess, In<T> c, bool insist) {
  const List<double> rhos = exact_rhos(guess.rhos);
  const Matrix<T> change(c.rows());
  const auto gap_at = [&](double excess) { return 1 - bound_at(scale_within(problem_.lam + excess)) / objective_; };
  double previous = kInfinity;
  for (int round = 1;; ++round) {
    combine(1, c, -1, guess.back, change);
    prior_.solve(0, rhos, change);
    if (complete_) return prior_.ascend(change, rhos, kNoLimit, 1, guess.q, guess.back);
    const double excess = prior_.ascend(change, rhos, problem_.lam, kRelaxation, guess.q, guess.back) - problem_.lam;
    const double next = excess * (round == 1 ? kFirstFall : std::min(excess / previous, 1.0));
    const bool hopeless = round == kMostRounds || (round > 2 && gap_at(excess * round / kMostRounds) > tol_);
    complete_ = gap_at(next) <= kAim * tol_ || past_deadline() || (hopeless && insist);
    if (hopeless && !complete_) return problem_.lam + excess;
    previous = excess;
  }
}

template <class T>
Score ReconstructionCertificate<T>::certify(In<T> x, const DualGuess<T>& guess, bool insist) {
  const Score estimated = estimate(x);
  if (!std::isfinite(objective_)) return estimated;
  if (const Score trivial = score_with(0, 0); trivial.gap == 0 && trivial.error <= tol_) {
    complete_ = true;
    scale_ = 0;
    return trivial;
  }
  guess.write_u(balance(guess), u_);
  const Out<T> c = guess.h;
  const auto measure = [&] {
    along_ = problem_.b_scale * dot(u_, problem_.b);
    u_norm_ = norm(u_);
  };
  measure();
  const double isometry = problem_.a.op().structure().isometry;
  const bool projects = isometry == 0 && (has_null_space() || prior_.identity(exact_rhos(guess.rhos)) > 0);
  const Score at_best = score_with(bound_at(scale_within(problem_.lam)), 0);
  if (projects && !insist && at_best.error > tol_) return score_with(bound_at(scale_within(problem_.lam)), kInfinity);
  correlate(guess, c);

  double dual_norm = 0;
  if (projects) {
    dual_norm = project(guess, c, insist);
  } else {
    const List<double> none(prior_.count());
    if (isometry > 0) prior_.ascend(x, none, problem_.lam, 1, guess.q, guess.back);
    dual_norm = prior_.ascend(x, none, kNoLimit, 1, guess.q, guess.back);
    complete_ = true;
  }
  if (isometry > 0) {  // u takes all of the change
    const Matrix<T> change(u_.rows());
    combine(1, c, -1, guess.back, c);
    problem_.a.op().apply(c, change);
    combine(1, u_, -1 / isometry, change, u_);
    correlate(guess, c);
    measure();
  }
  scale_ = scale_within(dual_norm);
  if (!complete_) return score_with(best_bound_ = std::max(best_bound_, bound_at(scale_)), kInfinity);
  const double c_norm = norm(c);
  combine(1, c, -1, guess.back, c);
  return conclude(x, c_norm, norm(c));
}

// Counts the errors of A^H u, whose norm is given, and of A x and d, with what is left of the equality.
template <class T>
Score ReconstructionCertificate<T>::conclude(In<T> x, double c_norm, double leftover) {
  const double bound = bound_at(scale_);
  const double epsilon = problem_.a.epsilon();
  const double spread = std::sqrt(static_cast<double>(x.rows()) / static_cast<double>(u_.rows()));
  const double c_error = epsilon * std::max(c_norm, problem_.a.magnitude() * u_norm_ * spread);
  const double d_error = std::max(epsilon, rounding_ / 4) * d_norm_;
  const double of_residual = d_error * (problem_.sigma ? scale_ * u_norm_ : r_norm_ + d_error);
  const double of_products = scale_ * c_error * norm(x) + of_residual * problem_.a.alignment(u_.rows());
  const double doubt = scale_ * leftover * norm(x) + of_products;
  out_of_digits_ = std::abs(objective_ - bound) <= tol_ * objective_ && of_products > kMostDoubt * tol_ * objective_;
  best_bound_ = std::max(best_bound_, bound - doubt);
  return score_with(bound, doubt);
}

template <class T>
Score ReconstructionCertificate<T>::round_to_single(Out<T> x, Out<T> v) {
  const double share = complete_ ? (1 - kRoundingRoom) * scale_ : 0;
  const Matrix<T> u(u_.rows());
  share > 0 ? round_to_nearest<T>(share, u_, u) : set_zero(u);
  share > 0 ? round_to_nearest<T>(share, v, v) : set_zero(v);
  round_to_nearest<T>(1, x, x);
  rounding_ = kEpsilon<float>;
  tol_ /= Monitor::kBeforeRounding;
  estimate(x);
  copy(u, u_);
  along_ = problem_.b_scale * dot(u_, problem_.b);
  u_norm_ = norm(u_);
  scale_ = 1;
  complete_ = true;
  const Matrix<T> c(x.rows());
  const Matrix<T> back(x.rows());
  problem_.a.op().adjoint(u_, c);
  prior_.adjoint(v, back);
  combine(1, c, -1, back, back);
  if (problem_.nonnegative) back.parts() = back.parts().max(Real<T>{0});
  return conclude(x, norm(c), norm(back));
}

ARGAND_FOR_EACH_SCALAR(ARGAND_STRUCT, Reconstruction)
ARGAND_FOR_EACH_SCALAR(ARGAND_CLASS, ReconstructionCertificate)

}  // namespace argand
