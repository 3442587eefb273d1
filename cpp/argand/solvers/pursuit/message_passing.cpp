// Approximate message passing (Donoho, Maleki and Montanari, 2009) with Breiman's garrote, v (1 - t^2 / |v|^2), in
// place of soft thresholding. It leaves large entries unbiased, and so needs a fraction of the iterations. On a matrix
// far from independent entries it fails, which shows within a few.
#include <algorithm>
#include <cmath>

#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/solvers/pursuit/methods.hpp"

namespace argand {
namespace {

constexpr double kFalseAlarms = 0.12;    // the columns that noise alone may select, as a share of the rows
constexpr double kCloseEnough = 0.04;    // the residual, relative to b, at which least squares takes over
constexpr double kDiverging = 1.5;       // times the best residual: more waits longer on a matrix that does not suit
constexpr double kProgress = 0.95;       // of the best residual: an iteration that leaves more is idle
constexpr double kQuantileOffset = 0.8;  // from sqrt(-2 log p) down to the normal quantile
constexpr int kStillUseful = 3;  // times kCloseEnough: the residual up to which a guess that stopped short is used

// The squared norm that `dimension` standard normal numbers exceed as often as one exceeds `deviations` (Wilson and
// Hilferty, 1931).
double chi_squared_level(double dimension, double deviations) {
  const double variance = 2 / (9 * dimension);
  const double root = 1 - variance + deviations * std::sqrt(variance);
  return dimension * root * root * root;
}

template <class T>
class Garrote {
  using R = Real<T>;

 public:
  explicit Garrote(const Pursuit<T>& problem)
      : problem_(problem), lengths_(problem.a.cols()), steps_(problem.a.cols()), levels_(problem.penalty.blocks()) {
    for (Index j = 0; j < lengths_.size(); ++j) {
      lengths_[j] = static_cast<R>(problem.a.squared_length(j));
      steps_[j] = lengths_[j] > std::numeric_limits<R>::min() ? 1 / lengths_[j] : 0;
    }
    const double rate =
        kFalseAlarms * std::min(1.0, static_cast<double>(problem.a.rows()) / static_cast<double>(problem.a.cols()));
    const double deviations = std::sqrt(-2 * std::log(rate)) - kQuantileOffset;  // near enough to the normal quantile
    for (Index g = 0; g < levels_.size(); ++g) {
      const bool same = g > 0 && dimension(g) == dimension(g - 1);
      levels_[g] = same ? levels_[g - 1] : static_cast<R>(chi_squared_level(dimension(g), deviations));
    }
  }

  // Turns c = A^H z into the next x. Returns the share of z that the next z inherits: the Onsager term.
  double denoise(In<T> x, double z_norm, Out<T> c) const {
    const Penalty<T>& penalty = problem_.penalty;
    const auto measurements = static_cast<double>(problem_.b.size() * kParts<T>);
    const double noise = square(z_norm) / measurements;
    scale_rows(c, steps_.data(), false, c);
    combine(1, x, 1, c, c);
    const Matrix<R> rows(c.rows());
    const auto factors = zeros<R>(penalty.blocks());
    squared_row_norms(c, penalty.nonnegative(), rows.data());
    for (Index j = 0; j < rows.size(); ++j) factors[penalty.block_of(j)] += rows[j] * lengths_[j];
    double divergence = 0;
    for (Index g = 0; g < factors.size(); ++g) {
      const double level = penalty.weight(g) > 0 ? noise * levels_[g] : 0;
      const double loss = factors[g] > level ? level / factors[g] : 1;
      if (loss < 1) divergence += dimension(g) * (1 - loss) + 2 * loss;
      factors[g] = static_cast<R>(1 - loss);
    }
    for (Index j = 0; j < rows.size(); ++j) rows[j] = factors[penalty.block_of(j)];
    scale_rows(c, rows.data(), penalty.nonnegative(), c);
    return divergence / measurements;
  }

 private:
  double dimension(Index block) const {
    return static_cast<double>(problem_.penalty.block_size(block) * problem_.b.cols() * kParts<T>);
  }

  const Pursuit<T>& problem_;
  Matrix<R> lengths_;  // squared, of the columns
  Matrix<R> steps_;
  Matrix<R> levels_;  // each block's squared threshold, over the variance of the noise
};

}  // namespace

template <class T>
bool guess_sparse(const PursuitRun<T>& run, Out<T> r) {
  constexpr int kPatience = 4;  // idle iterations
  const Pursuit<T>& problem = run.problem;
  const double b_norm = run.certificate.b_norm();
  const Garrote<T> garrote(problem);
  const Matrix<T> z = copy_of(problem.b);
  const Matrix<T> c = copy_of(problem.correlation);
  const Matrix<T> next_r(r.rows(), r.cols());
  double z_norm = b_norm;
  double best = b_norm;
  for (int idle = 0; idle < kPatience;) {
    const double inherited = garrote.denoise(run.x, z_norm, c);
    problem.residual(c, next_r);
    combine(1, next_r, inherited, z, z);
    z_norm = norm(z);
    if (!(z_norm < kDiverging * best)) break;
    copy(c, run.x);
    copy(next_r, r);
    run.certificate.set_primal(run.x, r);
    if (z_norm <= kCloseEnough * b_norm) return true;
    if (!run.monitor.keep_going(run.certificate.score())) return false;
    idle = z_norm < kProgress * best ? 0 : idle + 1;
    if (idle == 0) best = z_norm;
    problem.a.op().adjoint(z, c);
  }
  return run.certificate.residual_norm() <= kStillUseful * kCloseEnough * b_norm;
}

#define ARGAND_INSTANTIATE(T) template bool guess_sparse(const PursuitRun<T>&, Out<T>);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
