#include "argand/problems/extended.hpp"

#include "argand/kernels/products.hpp"
#include "argand/linear/floors.hpp"
#include "argand/operators/panels.hpp"

namespace argand::extended {
namespace {

constexpr double kDualMargin = 2 * kRounding;  // covers our product with G^H, and that of whoever checks it

using Sizes = EigenArray<double>;
constexpr double kWorking = kEpsilon<double>;

template <class T>
Sizes column_norms(const Prepared<T>* k, Index cols) {
  if (k == nullptr) return Sizes::Ones(cols);
  return Sizes::NullaryExpr(cols, [&](Index j) { return k->length(j) * k->unit(); });
}

double length(const Sizes& entries) { return entries.matrix().norm(); }
double or_one(double size) { return size == 0 ? 1 : size; }

double relative(double residual, double rounding, std::initializer_list<double> terms) {
  return residual <= rounding ? 0 : residual / std::max(residual, std::max(terms));
}

// The root sum of squares of the terms of each entry of G^H v.
template <class T>
Matrix<double> term_sizes(const Prepared<T>* g, In<T> v) {
  Matrix<double> sizes(v.rows(), v.cols());
  sizes.array() = v.array().abs();
  if (g == nullptr) return sizes;
  sizes.array() = sizes.array().square();
  Matrix<double> sums(g->cols(), v.cols());
  for_each_panel<T>(g->rows(), g->cols(), [&](Index first, Out<T> panel) {
    g->op().column_range(first, panel);
    const Matrix<double> squares(panel.rows(), panel.cols());
    for (Index j = 0; j < panel.cols(); ++j) squares.col(j).array() = panel.col(j).array().abs2();
    multiply(adjoint_of(squares), sizes, sums.row_range(first, panel.cols()));
  });
  sums.array() = g->unit() * sums.array().sqrt();
  return sums;
}

using Long = std::complex<long double>;
constexpr double kLongEpsilon = std::numeric_limits<long double>::epsilon();
constexpr double kNegligibleError = 1e-9;  // of the objective, relative: up to it, double precision sums will do
constexpr double kCheckersDeviations = 2;  // of the rounding error, left after long sums for whoever recomputes the gap

template <class T>
double long_dot(In<T> x, In<T> y) {
  long double sum = 0;
  for (Index i = 0; i < x.rows(); ++i) sum += (std::conj(Long(x[i])) * Long(y[i])).real();
  return static_cast<double>(sum);
}

// |b - A x|^2, summed in the widest type that the compiler has.
template <class T>
double long_misfit(const Prepared<T>& a, In<T> b, In<T> x) {
  List<Long> r(b.data(), b.data() + b.rows());
  for_each_panel<T>(a.rows(), a.cols(), [&](Index first, Out<T> panel) {
    a.op().column_range(first, panel);
    for (Index j = 0; j < panel.cols(); ++j) {
      for (Index i = 0; i < a.rows(); ++i) r[i] -= Long(panel(i, j)) * Long(a.unit() * x[first + j]);
    }
  });
  long double sum = 0;
  for (const Long& entry : r) sum += std::norm(entry);
  return static_cast<double>(sum);
}

// Leaves room in G^H v for rounding v to the result's precision, and for whoever recomputes the product. In single
// precision it returns the bounds before that rounding, which can lift them.
template <class T>
Sizes make_feasible(const Problem<T>& problem, const Answer<T>& answer, double eps, std::vector<Verdict>& verdicts) {
  const Matrix<T> gv = unscaled_product(problem.g, answer.v, true);
  const Matrix<double> terms = term_sizes(problem.g, answer.v);
  const Matrix<T> sizes(gv.rows());
  Sizes bounds = Sizes::Constant(gv.cols(), kInfinity);
  for (Index k = 0; k < gv.cols(); ++k) {
    sizes.array() = (kDualMargin * eps * terms.col(k).array()).template cast<T>();
    verdicts[k].room = problem.penalty.dual_norm(sizes);
    sizes.array() += gv.col(k).array().abs().template cast<T>();
    const double lam = problem.lam[k], reached = problem.penalty.dual_norm(sizes);
    const Out<T> u = answer.u.col(k), v = answer.v.col(k);
    if (lam > 0 && !(reached <= lam)) {
      for (const Out<T> part : {u, v}) scale(lam / reached, part, part);
    }
    if (!answer.single) continue;
    bounds[k] = dot(u, problem.b.col(k)) - dot(v, problem.c.col(k)) - squared_norm(u) / 2;
    for (const Out<T> part : {u, v}) {
      const Matrix<float> rounded(part.as_real().rows());
      convert(part.as_real(), rounded);
      convert(rounded, part.as_real());
    }
  }
  return bounds;
}

}  // namespace

template <class T>
std::vector<Verdict> certify(const Problem<T>& problem, const Answer<T>& answer) {
  const auto& [a, penalty, g, all_b, all_c, lams] = problem;
  const double eps = answer.single ? kEpsilon<float> : kWorking;
  std::vector<Verdict> verdicts(lams.size());
  const Sizes unrounded = make_feasible(problem, answer, eps, verdicts);
  const Matrix<T> ax = unscaled_product(&a, answer.x), au = unscaled_product(&a, answer.u, true);
  const Matrix<T> fx = unscaled_product(&penalty.f, answer.x), fv = unscaled_product(&penalty.f, answer.v, true);
  const Matrix<T> gy = unscaled_product(g, answer.y);
  const bool any_free = !penalty.outer.unpenalised().empty() || (lams.array() == 0).any();
  const Matrix<T> gv = any_free ? unscaled_product(g, answer.v, true) : Matrix<T>();

  const Sizes of_a = column_norms(&a, a.cols()), of_f = column_norms(&penalty.f, a.cols());
  const Sizes of_g = column_norms(g, answer.y.rows());
  const double a_size = length(of_a), f_size = length(of_f), ratio = a_size / or_one(f_size);
  const Sizes joint = of_a / or_one(a_size) + of_f / or_one(f_size);  // what each unknown weighs, whatever the units
  const double width = std::max(1.0, static_cast<double>(a.cols()) / static_cast<double>(a.rows() + fx.rows()));
  const Sizes reach = eps * of_a + kWorking * ratio * of_f;  // the second term is v's own error

  for (Index k = 0; k < lams.size(); ++k) {
    const In<T> b = all_b.col(k), c = all_c.col(k), y = answer.y.col(k), u = answer.u.col(k), v = answer.v.col(k);
    const Sizes x = answer.x.col(k).array().abs();
    const double b_size = norm(b), c_size = norm(c), through_a = length(of_a * x);

    double rounding = std::max(kWorking * f_size * length(joint * x) * std::sqrt(width), eps * length(of_f * x));
    if (g != nullptr) rounding += eps * length(of_g * y.array().abs());
    const double missed = (fx.col(k).array() - c.array() - gy.col(k).array()).matrix().norm();
    const double primal = relative(missed, kConstraintFloor * rounding, {norm(fx.col(k)), norm(gy.col(k)), c_size});

    // The bound needs the equalities, so they must hold to rounding whatever the tolerance, and column by column.
    const Sizes floors = kConstraintFloor * (reach * std::max(b_size, norm(u)) + eps * norm(v) * of_f);
    const Sizes apart = (au.col(k).array() - fv.col(k).array()).abs();
    double dual = relative(length((apart <= floors).select(0.0, apart)), 0, {norm(au.col(k)), norm(fv.col(k))});
    // Their error counts times the size of the minimiser, which may put all of b on one column, however small x is.
    const Sizes own_floors = kConstraintFloor * (reach * norm(u) + eps * norm(v) * of_f);
    const double borrowed = b_size * (apart <= own_floors).select(0.0, apart / (of_a + ratio * of_f)).maxCoeff();
    double unmet = 0;
    for (Index j = 0; j < gv.rows(); ++j) {
      if (lams[k] * penalty.outer.weight(j) == 0) unmet = std::max(unmet, std::abs(gv(j, k)) / or_one(of_g[j]));
    }
    dual = std::max(dual, relative(unmet, length(floors) / or_one(f_size), {norm(v)}));

    // Where x is huge, even double precision leaves an error in the objective, and longer sums remove part of it.
    const double noise = kWorking * (b_size + through_a) / std::sqrt(static_cast<double>(a.rows()));
    const double of_penalty = lams[k] * penalty.value_of_image(y);
    double objective = (b.array() - ax.col(k).array()).abs2().sum() / 2 + of_penalty;
    const bool longer = kLongEpsilon < kWorking && noise > kNegligibleError * std::sqrt(objective);
    if (longer) objective = long_misfit<T>(a, b, answer.x.col(k)) / 2 + of_penalty;
    const double bound = (longer ? long_dot(u, b) - long_dot(v, c) : dot(u, b) - dot(v, c)) - squared_norm(u) / 2;
    const double terms = b_size + std::min(through_a, (b_size + ratio * c_size) / std::pow(eps, 0.25));
    // A large unpenalised part of b raises the floor, so the penalty's term may take only a part of one sample's share.
    const bool exact = objective <= square(kExtendedFitFloor * eps * terms) / 2 &&
                       of_penalty <= square(kMatchFloor * eps * terms) / 2 / static_cast<double>(a.rows());
    double gap = exact ? 0 : (objective - bound) / objective;
    if (std::abs(gap) <= kConstraintFloor * eps && largest_part(y) == 0) gap = 0;
    const double hidden = exact ? 0 : (std::max(bound - unrounded[k], 0.0) + borrowed) / objective;
    const double deviations = longer ? kCheckersDeviations : kObjectiveDeviations;
    const double uncertainty = exact || (x == 0).all() ? 0 : deviations * noise / std::sqrt(objective);
    const double distance = std::max(-gap, gap + hidden) + uncertainty;
    const double error = dual == 0 && !std::isnan(primal) ? std::max(distance, primal) : kInfinity;
    verdicts[k] = {objective, std::max(gap, 0.0), primal, dual, error, verdicts[k].room};
  }
  return verdicts;
}

#define ARGAND_INSTANTIATE(T) template std::vector<Verdict> certify(const Problem<T>&, const Answer<T>&);
ARGAND_FOR_EACH_WIDE(ARGAND_INSTANTIATE)

}  // namespace argand::extended
