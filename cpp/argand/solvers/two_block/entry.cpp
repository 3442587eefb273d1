#include "argand/solvers/two_block/entry.hpp"

#include <algorithm>
#include <cmath>

namespace argand::splitting {
namespace {

constexpr Index kPatience = 3000;
constexpr double kResidualRounding = 16 * kEpsilon<double>;  // of a residual, relative to what it was computed from
constexpr double kLeastPull = 0.01;   // K^H v is a sum, and counts as this much of its terms at least
constexpr double kOrthogonal = 1e-8;  // a residual this near to normal to both ranges will stay

template <class T>
std::unique_ptr<Step<T>> make_step(const Term<T>& term) {
  const Squares<T>* squares = term.h.squares();
  if (squares == nullptr || term.kind == StepKind::kLinearized) return make_proximal_step(term);
  const bool closed_form = squares->m == nullptr || squares->m->op().structure().frame > 0;
  const bool by_prox = term.k.op().structure().isometry > 0 && (closed_form || !share_a_grid(term));
  return by_prox ? make_proximal_step(term) : make_quadratic_step(term);
}

// The curvature of the functions, as the constraint sees them at the size of its terms. It scales as rho must.
template <class T>
double guess_rho(const std::array<Step<T>*, 2>& steps, In<T> b) {
  double rho = 0;
  for (const Step<T>* step : steps) {
    if (step->h.squares() != nullptr && step->magnitude > 0) {
      rho = std::max(rho, square(step->h.squares()->magnitude() / step->magnitude));
    }
  }
  if (rho > 0) return rho;
  double size = norm(b);
  for (Step<T>* step : steps) {
    const auto nearest = zeros<T>(step->x.rows());
    step->h.prox(zeros<T>(nearest.rows()), 1, nearest, kStepAccuracy);
    size = std::max(size, step->magnitude * norm(nearest));
  }
  if (size == 0) size = 1;
  for (const Step<T>* step : steps) {
    if (step->magnitude == 0) continue;
    const Matrix<T> probe(step->x.rows());
    fill_random(probe, 1);
    scale(size / step->magnitude / norm(probe), probe, probe);
    const double rise = std::abs(step->h.value(probe) - step->h.value(zeros<T>(probe.rows())));
    if (std::isfinite(rise)) rho = std::max(rho, rise / square(size));
  }
  return rho > 0 ? rho : 1;
}

// About the norm of an operator whose columns have this magnitude.
template <class Sized>
double norm_of(const Sized& a, double magnitude) {
  return magnitude * std::sqrt(std::max(1.0, static_cast<double>(a.cols()) / static_cast<double>(a.rows())));
}

// Rounding excuses a residual only under a sensible rho. A wild one can drown either function in it.
double relative(double residual, double rounding, double terms, bool sensible) {
  if (!sensible) residual += rounding;
  return residual <= (sensible ? rounding : 0) ? 0 : residual / std::max(terms, residual);
}

// `rounded` is the size of what the constraint's terms were computed from.
template <class T>
double dual_residual(const Step<T>& step, const Loop<T>& loop, double rounded, bool sensible) {
  const Matrix<T> pull(step.x.rows());
  const Matrix<T> gradient(step.x.rows());
  step.k->adjoint(loop.u(), pull);
  step.subgradient(gradient);
  const double reach = loop.rho() * step.magnitude;
  const double terms = std::max({loop.rho() * norm(pull), norm(gradient), kLeastPull * reach * norm(loop.u())});
  double rounding = loop.rho() * norm_of(*step.k, step.magnitude) * rounded;
  if (const Squares<T>* own = step.h.squares(); own != nullptr && own->m != nullptr) {
    const double gain = norm_of(*own->m, own->magnitude());
    rounding += gain * (gain * norm(step.x) + norm(own->d));
  }
  combine(1, gradient, loop.rho(), pull, gradient);
  return relative(norm(gradient), kResidualRounding * rounding, terms, sensible);
}

template <class T>
bool out_of_reach(const Step<T>& step, In<T> r) {
  const Matrix<T> back(step.x.rows());
  step.k->adjoint(r, back);
  return norm(back) <= kOrthogonal * step.magnitude * norm(r);
}

template <class T>
void iterate(const Term<T>& f, const Term<T>& g, const Batch<T>& batch, const Settings& settings, Residuals& saved,
             Outcome& outcome) {
  const In<T> b(batch.b.data, batch.b.rows);
  const auto first = make_step(f);
  const auto second = make_step(g);
  const double guess = guess_rho<T>({first.get(), second.get()}, b);
  Loop<T> loop(*first, *second, b, settings.number("rho", guess), settings);
  const bool sensible = loop.rho() > 1e-8 * guess && loop.rho() < 1e6 * guess;

  const auto observe = [&](const Progress& progress) {
    if (batch.history) outcome.history.push_back(progress);
    if (batch.progress && loop.due()) batch.progress(0, progress.score.error);
    return batch.callback && batch.callback(0, progress, first->x);
  };
  const bool observed = batch.history || batch.callback || batch.progress;
  Monitor monitor(batch.limits, kEpsilon<T>, observed ? std::optional<Monitor::Observer>(observe) : std::nullopt);
  monitor.begin(first->linearized() || second->linearized() ? "linearized_admm" : "admm", kPatience);
  outcome.stages = monitor.stages();

  Residuals residuals;
  const Matrix<T> r(b.rows());
  const auto measure = [&]() -> Score {
    combine(1, first->image, 1, second->image, r);
    combine(1, r, -1, b, r);
    const double terms = std::max({norm(first->image), norm(second->image), norm(b)});
    const double rounded = terms + norm(loop.u()) + norm_of(*first->k, first->magnitude) * norm(first->x);
    residuals = {
        relative(norm(r), kResidualRounding * rounded, terms, sensible),
        std::max(dual_residual(*first, loop, rounded, sensible), dual_residual(*second, loop, rounded, sensible))};
    const double objective = f.h.value(first->x) + g.h.value(second->x);
    return {std::isfinite(norm(r)) ? objective : kInfinity, std::nan(""), std::max(residuals.primal, residuals.dual)};
  };
  const auto save = [&] {
    outcome.objective = measure().objective;
    outcome.iterations = monitor.iteration();
    saved = residuals;
    copy(first->x, f.x);
    copy(second->x, g.x);
    scale(loop.rho(), loop.u(), batch.dual);
  };
  const auto solve = [&] {
    Score score = measure();
    while (monitor.keep_going(score)) {
      if (loop.due() && residuals.primal > std::max(monitor.tol(), kOrthogonal) && out_of_reach<T>(*first, r) &&
          out_of_reach<T>(*second, r)) {
        return monitor.stop(Status::kInfeasible);
      }
      loop.iterate();
      if (loop.due() || monitor.needs_score()) score = measure();
    }
  };
  const Deadline between_steps(kNever);
  if (monitor.run(solve, save)) save();
  outcome.status = monitor.status();
}

}  // namespace

template <class T>
Outcome solve_two_block(const Term<T>& f, const Term<T>& g, const Batch<T>& batch, const Settings& settings,
                        Residuals& residuals) {
  Outcome outcome{.stages = " admm", .objective = std::nan(""), .gap = std::nan("")};
  set_zero(batch.dual);
  try {
    const Deadline deadline(batch.limits.deadline());
    checkpoint();
    iterate(f, g, batch, settings, residuals, outcome);
  } catch (const OutOfTime&) {
    outcome.status = Status::kMaxTime;
  }
  return outcome;
}

#define ARGAND_INSTANTIATE(T) \
  template Outcome solve_two_block(const Term<T>&, const Term<T>&, const Batch<T>&, const Settings&, Residuals&);
ARGAND_FOR_EACH_WIDE(ARGAND_INSTANTIATE)

}  // namespace argand::splitting
