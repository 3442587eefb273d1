#include "argand/problems/reconstruction.hpp"

#include <cmath>

#include "argand/kernels/vectors.hpp"
#include "argand/problems/to_single.hpp"

namespace argand {
namespace {

constexpr int kMostRounds = 12;         // of alternating projections
constexpr double kRelaxation = 1.4;     // of each clip
constexpr double kFirstFall = 0.5;      // what the first of them is expected to leave of the excess
constexpr double kMostRounding = 0.75;  // times tol
constexpr double kAim = 0.95;           // times tol
constexpr double kAccuracy = 1e-3;      // times tol: how far conjugate gradients reduce the equality's residual
constexpr double kSolved = 10;          // times that: a residual by which they count as having converged
constexpr int kRefinements = 3;         // of an equality that must hold to rounding error
constexpr double kRefinedBy = 1e-8;     // each
constexpr double kPeak = 6;             // the largest entry of a rounding error, over a typical one

}  // namespace

template <class T>
void Reconstruction<T>::residual(In<T> x, Out<T> r) const {
  a.op().apply(x, r);
  combine(b_scale, b, -1, r, r);
}

template <class T>
ReconstructionCertificate<T>::ReconstructionCertificate(const Reconstruction<T>& problem, Out<T> u, double tol)
    : problem_(problem), prior_(problem.prior), u_(u), tol_(std::max(tol, kEpsilon<T>)), aim_(tol_) {
  argand::scale(problem.b_scale, problem.b, u_);
  d_norm_ = norm(u_);
}

// What rounding leaves of an exact fit, relative to its terms. Single precision has none to spare, lest a faint image
// on a large mean pass for one: it can go on in double.
template <class T>
double ReconstructionCertificate<T>::rounding_floor() const {
  const double epsilon = rounding_ > kEpsilon<T> ? rounding_ : problem_.a.floor_epsilon();
  return (epsilon < kEpsilon<float> ? kRounding : 1) * epsilon;
}

template <class T>
Score ReconstructionCertificate<T>::estimate(In<T> x) {
  complete_ = false;
  problem_.residual(x, u_);
  r_norm_ = norm(u_);
  const double value = problem_.lam > 0 ? prior_.value(x) : 0;
  const bool fits = problem_.sigma || r_norm_ <= rounding_floor() * d_norm_;
  exact_ = fits && value <= rounding_floor() / 2 * std::sqrt(prior_.energy()) * norm(x);
  objective_ = problem_.lam * value + (problem_.sigma ? 0 : square(r_norm_) / 2);
  return score_with(best_bound_, kInfinity);
}

// An x outside the constraint can lie below the bound, so the price of its excess counts beside the gap.
template <class T>
Score ReconstructionCertificate<T>::score_with(double bound, double uncertainty) const {
  const double epsilon = problem_.a.epsilon();
  const double gap = exact_ ? 0 : 1 - bound / objective_;
  double error = exact_ ? 0 : std::abs(gap) + kRounding * kEpsilon<T>;
  if (problem_.sigma && r_norm_ > 0) {
    const double sigma = *problem_.sigma;
    const double slack = sigma > 0 ? tol_ * sigma + (kResidualFloor - 2) * rounding_ * d_norm_ : tol_ * d_norm_;
    error = std::max(error, tol_ * (r_norm_ + (epsilon - kEpsilon<T>)*d_norm_ - sigma) / slack);
  }
  if (uncertainty == kInfinity) return {objective_, std::max(gap, error), std::max(error, std::nextafter(tol_, 1.0))};
  if (!exact_) error = std::max(error, std::abs(gap) + uncertainty / objective_);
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
bool ReconstructionCertificate<T>::is_plainly_held() const {
  return problem_.a.op().structure().isometry > 0 || prior_.identity(exact_rhos(List<double>(prior_.count(), 1))) > 0;
}

template <class T>
EqualitySystem<T> ReconstructionCertificate<T>::system(const Sharing<T>& sharing) const {
  return {problem_.a, prior_, has_null_space() ? nullptr : &sharing};
}

template <class T>
bool ReconstructionCertificate<T>::is_held(const Sharing<T>& sharing) {
  if (!held_) held_ = is_plainly_held() || system(sharing).holds(EqualitySystem<T>::kLeastHold);
  return *held_;
}

// An unfinished solve would only have amplified the noise.
template <class T>
Matrix<T> ReconstructionCertificate<T>::fit_null_space(Out<T> t) const {
  const double reduction = std::max(kAccuracy * tol_, kFinestTol * kEpsilon<T>);
  const double wanted = kSolved * reduction * norm(t);
  Matrix<T> y = EqualitySystem<T>(problem_.a, prior_).solve(t, reduction);
  norm(t) <= wanted ? argand::scale(-1, y, y) : set_zero(y);
  return y;
}

// Takes up an excess of A^H u over F^H v. Returns the shift whose image u must give up.
template <class T>
Matrix<T> ReconstructionCertificate<T>::share(const DualGuess<T>& guess, Out<T> excess, double reduction) const {
  Matrix<T> y = system(guess.sharing).solve(excess, reduction);
  if (has_null_space()) return y;
  prior_.ascend(y, guess.sharing.steps, kNoLimit, 1, guess.q, guess.back);
  argand::scale(guess.sharing.data_share, y, y);
  return y;
}

// The shift that leaves of the equality only what v, or for an isometry u, can take up. Where F^H F has no known
// inverse, u and v take the least change together that meets it.
template <class T>
Matrix<T> ReconstructionCertificate<T>::balance(const DualGuess<T>& guess) const {
  if (is_plainly_held()) return {};
  if (has_null_space()) {
    argand::scale(-1, guess.h, guess.h);
  } else {
    prior_.ascend(guess.h, {List<double>(prior_.count())}, problem_.lam, 1, guess.q, guess.back);
    combine(-1, guess.h, -1, guess.back, guess.h);
  }
  if (!guess.slack.empty()) combine(1, guess.h, -1, guess.slack, guess.h);
  return share(guess, guess.h, std::max(kAccuracy * tol_, (has_null_space() ? kFinestTol : 1) * kEpsilon<T>));
}

template <class T>
void ReconstructionCertificate<T>::measure_u() {
  along_ = problem_.b_scale * dot(u_, problem_.b);
  u_norm_ = norm(u_);
}

// The part of c - F^H q that v alone cannot take up, and its norm.
template <class T>
double ReconstructionCertificate<T>::excess_where_unheld(const DualGuess<T>& guess, In<T> c, Out<T> excess) const {
  has_null_space() ? copy(c, excess) : combine(1, c, -1, guess.back, excess);
  system(guess.sharing).restrict(excess);
  return norm(excess);
}

template <class T>
double ReconstructionCertificate<T>::rounding_of_correlation(double c_norm) const {
  const double spread = std::sqrt(static_cast<double>(problem_.a.cols()) / static_cast<double>(u_.rows()));
  return problem_.a.epsilon() * std::max(c_norm, problem_.a.magnitude() * u_norm_ * spread);
}

template <class T>
double ReconstructionCertificate<T>::rounding_of_equality(const DualGuess<T>& guess) const {
  double of_prior = 0;
  for (Index k = 0; k < prior_.count() && !has_null_space(); ++k)
    of_prior += kEpsilon<T> * std::sqrt(prior_.gain(k)) * norm(prior_.part(k, guess.q));
  return rounding_of_correlation(norm(guess.back)) + of_prior;
}

// Iterative refinement of u, and with it of c.
template <class T>
void ReconstructionCertificate<T>::refine(const DualGuess<T>& guess, Out<T> c) {
  const Matrix<T> excess(c.rows());
  const Matrix<T> image(u_.rows());
  const double floor = rounding_of_equality(guess);
  double previous = kInfinity;
  for (int round = 0; round < kRefinements; ++round) {
    const double left = excess_where_unheld(guess, c, excess);
    if (left <= floor || left > previous / kSolved) return;
    problem_.a.op().apply(share(guess, excess, std::max(kRefinedBy, floor / left)), image);
    combine(1, u_, -1, image, u_);
    correlate(guess, c);
    measure_u();
    previous = left;
  }
}

// The minimiser's residual is within sqrt(2 gap) of that of x, or within 2 sigma. The hold turns that into a distance.
template <class T>
double ReconstructionCertificate<T>::error_from_far_minimiser(const DualGuess<T>& guess, In<T> c) {
  if (is_plainly_held() || scale_ == 0) return 0;
  const double excess = excess_where_unheld(guess, c, Matrix<T>(c.rows()));
  const double rounding = rounding_of_equality(guess);
  if (has_all_digits() && excess <= kEqualityFloor * rounding) return 0;
  if (!is_held(guess.sharing)) return kInfinity;
  const double apart = problem_.sigma ? 2 * std::max(*problem_.sigma, r_norm_) : std::sqrt(2 * tol_ * objective_);
  const double error = scale_ * (excess + rounding * problem_.a.alignment(c.rows())) * apart / problem_.a.magnitude();
  const double loosely = error / std::sqrt(EqualitySystem<T>::kLeastHold);
  if (loosely <= (1 - kAim) * tol_ * objective_) return loosely;
  if (!firmly_held_) firmly_held_ = system(guess.sharing).holds(EqualitySystem<T>::kFirmHold);
  return *firmly_held_ ? error / std::sqrt(EqualitySystem<T>::kFirmHold) : loosely;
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
  const List<double> rhos = exact_rhos(guess.sharing.steps.rhos);
  const Matrix<T> change(c.rows());
  const auto gap_at = [&](double excess) { return 1 - bound_at(scale_within(problem_.lam + excess)) / objective_; };
  double previous = kInfinity;
  for (int round = 1;; ++round) {
    combine(1, c, -1, guess.back, change);
    prior_.solve(0, rhos, change);
    if (complete_) return prior_.ascend(change, {rhos}, kNoLimit, 1, guess.q, guess.back);
    const double excess = prior_.ascend(change, {rhos}, problem_.lam, kRelaxation, guess.q, guess.back) - problem_.lam;
    const double next = excess * (round == 1 ? kFirstFall : std::min(excess / previous, 1.0));
    const bool hopeless = round == kMostRounds || (round > 2 && gap_at(excess * round / kMostRounds) > aim_);
    complete_ = gap_at(next) <= kAim * aim_ || past_deadline() || (hopeless && insist);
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
    out_of_digits_ = false;
    return trivial;
  }
  guess.write_u(balance(guess), u_);
  const Out<T> c = guess.h;
  measure_u();
  const double isometry = problem_.a.op().structure().isometry;
  const bool projects = isometry == 0 && (has_null_space() || is_plainly_held());
  const Score at_best = score_with(bound_at(scale_within(problem_.lam)), 0);
  if (projects && !insist && at_best.error > tol_) return score_with(bound_at(scale_within(problem_.lam)), kInfinity);
  correlate(guess, c);
  scale_ = scale_within(problem_.lam);
  if (at_best.error <= tol_ && has_all_digits() && error_from_far_minimiser(guess, c) > (1 - kAim) * tol_ * objective_)
    refine(guess, c);

  double dual_norm = 0;
  if (projects) {
    dual_norm = project(guess, c, insist);
  } else {
    const List<double> none(prior_.count());
    if (isometry > 0) prior_.ascend(x, {none}, problem_.lam, 1, guess.q, guess.back);
    dual_norm = prior_.ascend(x, {none}, kNoLimit, 1, guess.q, guess.back);
    complete_ = true;
  }
  if (isometry > 0) {  // u takes all of the change
    const Matrix<T> change(u_.rows());
    combine(1, c, -1, guess.back, c);
    problem_.a.op().apply(c, change);
    combine(1, u_, -1 / isometry, change, u_);
    correlate(guess, c);
    measure_u();
  }
  scale_ = scale_within(dual_norm);
  if (!complete_) return score_with(best_bound_ = std::max(best_bound_, bound_at(scale_)), kInfinity);
  const bool promising = is_plainly_held() || score_with(bound_at(scale_), 0).error <= tol_;
  far_error_ = promising ? error_from_far_minimiser(guess, c) : kInfinity;
  const double c_norm = norm(c);
  combine(1, c, -1, guess.back, c);
  return conclude(x, c_norm, norm(c));
}

// Counts the errors of A^H u, whose norm is given, and of A x and d, with what is left of the equality.
template <class T>
Score ReconstructionCertificate<T>::conclude(In<T> x, double c_norm, double leftover) {
  const double bound = bound_at(scale_);
  const double epsilon = problem_.a.epsilon();
  const double c_error = rounding_of_correlation(c_norm);
  const double d_error = std::max(epsilon, rounding_ / 4) * d_norm_;
  const double of_residual = d_error * (problem_.sigma ? scale_ * u_norm_ : r_norm_ + d_error);
  // Where the prior holds x, an error could be made good by v, and the dual point then be scaled back into its limits.
  const auto error_of_bound = [&](double error) {
    const double overshoot = kPeak * scale_ * error / (problem_.lam * std::sqrt(prior_.energy()));
    return std::max(scale_ * error * norm(x), overshoot > 0 ? bound - bound_at(scale_ / (1 + overshoot)) : 0);
  };
  const double of_products = error_of_bound(c_error) + of_residual * problem_.a.alignment(u_.rows());
  const double uncertainty = error_of_bound(leftover) + of_products;
  const bool closed = std::abs(objective_ - bound) <= tol_ * objective_;
  out_of_digits_ =
      closed && of_products + (has_all_digits() || !held_ ? 0 : far_error_) > kMostRounding * tol_ * objective_;
  best_bound_ = std::max(best_bound_, bound - uncertainty);
  return score_with(bound, uncertainty + far_error_);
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
  measure_u();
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
