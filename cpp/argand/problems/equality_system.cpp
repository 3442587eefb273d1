#include "argand/problems/equality_system.hpp"

#include "argand/kernels/vectors.hpp"

namespace argand {
namespace {

constexpr Index kMostIterations = 500;    // of conjugate gradients
constexpr double kVanished = 1e-3;        // what may be left of a random image, whose pixels are about 1
constexpr double kProbeReduction = 1e-4;  // of the residual, in each step towards that
constexpr double kLeastFall = 0.3;        // of the image, in such a step

}  // namespace

template <class T>
void EqualitySystem<T>::restrict(Out<T> t) const {
  if (sharing_ == nullptr) prior_.average(t);
}

// The error of a product with S. As damping, it keeps conjugate gradients from dividing that error by 0.
template <class T>
double EqualitySystem<T>::rounding() const {
  return kLongRounding * kEpsilon<T> * (data_scale() + (sharing_ ? prior_.identity(sharing_->steps.rhos) : 0));
}

template <class T>
void EqualitySystem<T>::apply(In<T> x, Out<T> out) const {
  a_.gram().apply(x, out);
  if (sharing_ == nullptr) return restrict(out);
  const Matrix<T> of_prior(x.rows());
  prior_.gram(x, sharing_->steps, of_prior);
  combine(sharing_->data_share, out, 1, of_prior, out);
}

template <class T>
Matrix<T> EqualitySystem<T>::solve(Out<T> t, double reduction, double damping) const {
  auto y = zeros<T>(t.rows());
  restrict(t);
  const auto product = [&](In<T> in, Out<T> out) {
    apply(in, out);
    combine(1, out, damping, in, out);
  };
  const auto precondition = [&](In<T> in, Out<T> out) {
    copy(in, out);
    sharing_->precondition(out);
  };
  conjugate_gradient<T>(product, y, t, {reduction, kMostIterations},
                        sharing_ ? std::optional<LinearMap<T>>(precondition) : std::nullopt);
  return y;
}

// Proximal steps on <w, S w> take a random w to 0, except along the eigenvalues that lie below their damping.
template <class T>
bool EqualitySystem<T>::holds(double hold) const {
  const Matrix<T> w(a_.cols());
  const Matrix<T> gradient(a_.cols());
  fill_random(w, 0);
  const In<Real<T>> seen = a_.gram().profile;
  for (Index i = 0; i < seen.rows(); ++i) w[i] = seen[i] > 0 ? w[i] : T{0};
  restrict(w);
  for (double previous = kInfinity;;) {
    const double left = norm(w);
    if (left <= kVanished) return true;
    if (!(left <= kLeastFall * previous)) return false;
    apply(w, gradient);
    combine(1, w, -1, solve(gradient, kProbeReduction, std::max(hold * data_scale(), rounding())), w);
    previous = left;
  }
}

ARGAND_FOR_EACH_SCALAR(ARGAND_CLASS, EqualitySystem)

}  // namespace argand
