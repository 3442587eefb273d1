#include "argand/problems/robust.hpp"

#include <algorithm>
#include <cmath>

#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/problems/dual_constraint.hpp"

namespace argand {

template <class T>
double Robust<T>::value(In<T> x, Out<T> r) const {
  a.op().apply(x, r);
  combine(1, b, -1, r, r);
  const double size = penalty.value(x);
  return Penalty<T>(r.rows(), mask).value(r) + (size != 0 ? lam * size : 0);
}

template <class T>
void Robust<T>::pull(In<T> r, Out<T> u, Out<T> c) const {
  for (Index i = 0; i < r.rows(); ++i) u[i] = r[i] == T{0} ? T{0} : r[i] / std::abs(r[i]) * mask[i];
  a.op().adjoint(u, c);
}

template <class T>
RobustCertificate<T>::RobustCertificate(const Robust<T>& problem, Out<T> dual)
    : problem_(problem), dual_(dual), b_value_(Penalty<T>(problem.b.rows(), problem.mask).value(problem.b)) {
  set_zero(dual_);
}

template <class T>
void RobustCertificate<T>::set_primal(In<T> x, double objective) {
  objective_ = objective;
  zero_ = largest_part(x) == 0;
  // Cancellation within A x counts only up to a point, so that a wild x cannot pass for an exact fit.
  const double spread = norm(problem_.mask) * product_size(problem_.a, x);
  noise_ = kEpsilon<T> * (b_value_ + std::min(spread, b_value_ / std::sqrt(std::sqrt(kEpsilon<T>))));
}

template <class T>
void RobustCertificate<T>::offer_dual(In<T> u, In<T> c) {
  if (problem_.unpenalised == nullptr) return keep_if_better(u, c);
  const In<Real<T>> mask = problem_.mask;
  const Matrix<T> projected(u.rows());
  const Matrix<T> its_c(c.rows());
  for (Index i = 0; i < u.rows(); ++i) projected[i] = mask[i] > 0 ? u[i] / mask[i] : T{0};
  problem_.unpenalised->absorb(projected, {});
  scale_rows(projected, mask.data(), false, projected);
  problem_.a.op().adjoint(projected, its_c);
  keep_if_better(projected, its_c);
}

template <class T>
void RobustCertificate<T>::keep_if_better(In<T> u, In<T> c) {
  const double within_mask = (1 - 4 * kEpsilon<T>) / Penalty<T>(u.rows(), problem_.mask).dual_norm(u);
  const double factor = std::min(within_mask, feasible_scale(problem_.a, problem_.penalty, problem_.lam, c, norm(u)));
  const double bound = factor * dot(u, problem_.b);
  if (!(bound > bound_ && std::isfinite(bound) && factor < 1 / std::sqrt(kEpsilon<T>))) return;
  bound_ = bound;
  scale(factor, u, dual_);
}

template <class T>
void RobustCertificate<T>::update(In<T> x, Out<T> u, Out<T> c) {
  set_primal(x, problem_.value(x, u));
  problem_.pull(u, u, c);
  offer_dual(u, c);
}

template <class T>
Score RobustCertificate<T>::score() const {
  const double gap = (objective_ - bound_) / objective_;
  if (objective_ <= 4 * noise_ || (zero_ && gap <= 16 * kEpsilon<T>)) return {objective_, 0, 0};
  return {objective_, std::max(gap, 0.0), std::abs(gap) + 4 * kEpsilon<T> + noise_ / objective_ / 2};
}

#define ARGAND_INSTANTIATE(T) \
  template struct Robust<T>;  \
  template class RobustCertificate<T>;
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
