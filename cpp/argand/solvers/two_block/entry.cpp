#include "argand/solvers/two_block/entry.hpp"

#include <algorithm>
#include <cmath>

#include "argand/linear/floors.hpp"

namespace argand::splitting {
namespace {

constexpr Index kPatience = 3000;
constexpr double kResidualRounding = kLongRounding * kEpsilon<double>;  // relative to what a residual came from
constexpr double kLeastPull = 0.01;   // K^H v is a sum, and counts as this much of its terms at least
constexpr double kOrthogonal = 1e-8;  // a residual this near to normal to both ranges will stay

template <class T>
std::unique_ptr<Step<T>> make_step(const Term<T>& term) {
  const Squares<T>* squares = term.h.squares();
  if (squares == nullptr || term.kind == StepKind::kLinearized) return make_proximal_step(term);
  const bool closed_form = squares->m == nullptr || squares->m->op().structure().coisometry > 0;
  const bool by_prox = term.k.op().structure().isometry > 0 && (closed_form || !share_a_grid(squares->m, term.k));
  return by_prox ? make_proximal_step(term) : std::make_unique<QuadraticStep<T>>(term);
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

// One problem, set up.
template <class T>
struct Solver {
  Solver(const Term<T>& f, const Term<T>& g, Matrix<T> side, const Settings& settings)
      : b(std::move(side)),
        first(make_step(f)),
        second(make_step(g)),
        guess(guess_rho<T>({first.get(), second.get()}, b)),
        loop(*first, *second, b, settings.number("rho", guess), settings) {}

  Score measure() {
    combine(1, first->image, 1, second->image, r);
    combine(1, r, -1, b, r);
    const double terms = std::max({norm(first->image), norm(second->image), norm(b)});
    const double rounded = terms + norm(loop.u()) + norm_of(*first->k, first->magnitude) * norm(first->x);
    primal = relative(norm(r), kResidualRounding * rounded, terms, sensible);
    dual = std::max(dual_residual(*first, loop, rounded, sensible), dual_residual(*second, loop, rounded, sensible));
    const double objective = first->h.value(first->x) + second->h.value(second->x);
    return {std::isfinite(norm(r)) ? objective : kInfinity, std::nan(""), std::max(primal, dual)};
  }

  void run(Monitor& monitor, const char* name) {
    monitor.begin(first->linearized() || second->linearized() ? "linearized_admm" : name, kPatience);
    Score score = measure();
    while (monitor.keep_going(score)) {
      if (loop.due() && primal > std::max(monitor.tol(), kOrthogonal) && out_of_reach<T>(*first, r) &&
          out_of_reach<T>(*second, r)) {
        return monitor.stop(Status::kInfeasible);
      }
      loop.iterate();
      if (loop.due() || monitor.needs_score()) score = measure();
    }
  }

  Matrix<T> b;
  Matrix<T> r{b.rows()};
  std::unique_ptr<Step<T>> first, second;
  double guess;
  Loop<T> loop;
  bool sensible = loop.rho() > (kLeastRhoFactor * guess) && loop.rho() < (kMostRhoFactor * guess);
  double primal = kInfinity, dual = kInfinity;  // the residuals
};

}  // namespace

template <class T>
std::vector<Outcome> solve_two_block(const Terms<T>& f, const Terms<T>& g, const Batch<T>& batch,
                                     const Settings& settings, Out<T> y, Out<double> residuals) {
  // A linearized step is also the exact one where K^H K is a multiple of I, and then keeps the name it was asked by.
  const char* name = settings.method == "linearized_admm" ? "linearized_admm" : "admm";
  Supervisor<T> supervisor(batch, f.h.concurrent && g.h.concurrent && f.k.concurrent() && g.k.concurrent());
  supervisor.share_out(batch.problems(), [&](Index k) {
    Outcome& outcome = supervisor.outcomes[k];
    outcome = {.stages = std::string(" ") + name, .objective = std::nan(""), .gap = std::nan("")};
    const Out<T> x = batch.x.col(k);
    batch.x0.empty() ? set_zero(x) : copy(batch.start(k), x);
    set_zero(batch.dual.col(k));
    FunctionPtr<T> of_x, of_y;
    std::optional<Solver<T>> solver;
    const auto solve = [&](Monitor& monitor) {
      if (k > 0 && past_deadline()) throw OutOfTime();  // it keeps its start, unscored
      of_x = f.h.make(k);
      of_y = g.h.make(k);
      solver.emplace(Term<T>{*of_x, f.k, f.kind, x}, Term<T>{*of_y, g.k, g.kind, y.col(k)}, batch.b.columns(k, 1),
                     settings);
      solver->run(monitor, name);
    };
    const auto save = [&] {
      outcome.objective = solver->measure().objective;
      residuals(0, k) = solver->primal;
      residuals(1, k) = solver->dual;
      copy(solver->first->x, x);
      copy(solver->second->x, y.col(k));
      scale(solver->loop.rho(), solver->loop.u(), batch.dual.col(k));
    };
    supervisor.run(k, {solve, save, [&]() -> In<T> { return solver->first->x; }});
  });
  return std::move(supervisor.outcomes);
}

#define ARGAND_INSTANTIATE(T)                                                                                       \
  template std::vector<Outcome> solve_two_block(const Terms<T>&, const Terms<T>&, const Batch<T>&, const Settings&, \
                                                Out<T>, Out<double>);
ARGAND_FOR_EACH_WIDE(ARGAND_INSTANTIATE)

}  // namespace argand::splitting
