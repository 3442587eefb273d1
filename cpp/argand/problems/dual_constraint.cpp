#include "argand/problems/dual_constraint.hpp"

#include <algorithm>
#include <cmath>

#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"

namespace argand {
namespace {

// The largest s for one block, where `size` = |a_g| |u|.
template <class T>
double scale_for(const Prepared<T>& a, double limit, double dual_norm, double size, double c_error,
                 double floor_epsilon) {
  const double unit = a.epsilon() * size;
  constexpr double kShortColumn = 0.125;  // of a typical one: what a column of unknown length may count on
  const double floor = kEqualityFloor * floor_epsilon * size * (limit == 0 || a.knows_norms() ? 1 : kShortColumn);
  // Approximate products raise the floor for an equality alone, and only if they are nearly exact.
  const double beyond = a.epsilon() > kEpsilon<T> ? kProductError * unit : 0;
  if (limit <= floor && dual_norm + c_error + beyond <= floor) return 1;
  if (limit == 0 && dual_norm + c_error <= a.floor_epsilon() * size) return 1;
  // Below this a square underflows, and the dual norm reads as 0.
  const double unseen = std::sqrt(std::numeric_limits<Real<T>>::min());
  return limit / (dual_norm * (1 + kRounding * kEpsilon<T>)+kProductError * unit + c_error + unseen);
}

template <class T>
bool equally_long(const Prepared<T>& a, const Penalty<T>& penalty) {
  const In<Real<T>> norms = a.known_squared_norms();
  return !penalty.grouped() && a.cached("equally long", 0, [&] {
    return norms.empty() || norms.array().minCoeff() == norms.array().maxCoeff();
  });
}

}  // namespace

template <class T>
double feasible_scale(const Prepared<T>& a, const Penalty<T>& penalty, double lam, In<T> c, double u_norm,
                      double c_error, double floor_epsilon) {
  const double unit = a.epsilon() * u_norm;
  if (!penalty.weighted()) {
    // Where rounding is slight, or all blocks are equally long, nothing is lost by charging each for the longest.
    const double worst = penalty.dual_norm(c);
    const double rounding = kLongRounding * std::max(a.epsilon(), floor_epsilon) * u_norm * a.magnitude();
    if (rounding < std::sqrt(kEpsilon<T>) * std::max(lam, worst / 2) || equally_long(a, penalty)) {
      const double scale = scale_for(a, lam, worst, u_norm * a.magnitude(), c_error, floor_epsilon);
      return scale > 0 ? scale : 0;
    }
  }
  const Matrix<Real<T>> dual_norms(penalty.blocks());
  penalty.squared_dual_norms(c, dual_norms);
  if (!std::isfinite(largest_part(dual_norms))) return 0;
  const double rounding = square(kEqualityFloor * unit * a.magnitude() + c_error);
  double scale = kInfinity;
  for (Index g = 0; g < penalty.blocks(); ++g) {
    const double limit = lam * penalty.weight(g);
    if (square(scale) * (dual_norms[g] + rounding) < square(0.7 * limit)) continue;  // far from the tightest
    double length = 0;
    for (Index k = 0; k < penalty.block_size(g); ++k) length += a.squared_length(penalty.member(g, k));
    scale = std::min(scale,
                     scale_for(a, limit, std::sqrt(dual_norms[g]), u_norm * std::sqrt(length), c_error, floor_epsilon));
  }
  return scale;
}

template <class T>
bool meet_equalities(const Prepared<T>& a, const Penalty<T>& penalty, const ColumnSpace<T>& unpenalised, In<T> x,
                     Out<T> u, Out<T> c) {
  bool met = true;
  if (penalty.nonnegative()) {
    for (Index k = 0; k < u.cols(); ++k) {
      List<Index> tight;
      for (const Index j : unpenalised.which()) {
        if (std::real(x(j, k)) > 0 || std::real(c(j, k)) > 0) tight.push_back(j);
      }
      met = met && ColumnSpace<T>(a, std::move(tight)).absorb(u.col(k), {});
    }
  } else {
    met = unpenalised.absorb(u, {});
  }
  a.op().adjoint(u, c);
  return met;
}

template <class T>
double product_size(const Prepared<T>& a, In<T> x) {
  if (!a.knows_norms()) return a.magnitude() * norm(x);
  const Matrix<Real<T>> squares(x.rows());
  squared_row_norms(x, false, squares.data());
  return std::sqrt(dot(squares, a.known_squared_norms()));
}

// With random signs on x, the mean of |A x|^2 is the sum of the squares of its terms.
template <class T>
double checked_product_size(const Prepared<T>& a, In<T> x) {
  constexpr int kProbes = 8;
  const double assumed = product_size(a, x);
  if (a.knows_norms() || assumed == 0) return assumed;
  const Matrix<Real<T>> signs(x.rows());
  const Matrix<T> probe(x.rows(), x.cols());
  const Matrix<T> image(a.rows(), x.cols());
  double sum = 0;
  for (int seed = 1; seed <= kProbes; ++seed) {
    fill_random<Real<T>>(signs, seed);
    signs.array() = signs.array().sign();
    scale_rows(x, signs.data(), false, probe);
    a.op().apply(probe, image);
    sum += squared_norm(image);
  }
  return std::min(assumed, std::sqrt(sum / kProbes));
}

#define ARGAND_INSTANTIATE(T)                                                                                         \
  template double feasible_scale(const Prepared<T>&, const Penalty<T>&, double, In<T>, double, double, double);       \
  template bool meet_equalities(const Prepared<T>&, const Penalty<T>&, const ColumnSpace<T>&, In<T>, Out<T>, Out<T>); \
  template double checked_product_size(const Prepared<T>&, In<T>);                                                    \
  template double product_size(const Prepared<T>&, In<T>);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
