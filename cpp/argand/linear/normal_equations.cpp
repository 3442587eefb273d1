#include "argand/linear/normal_equations.hpp"

#include <algorithm>

#include "argand/kernels/cholesky.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/linear/circulant.hpp"
#include "argand/linear/floors.hpp"
#include "argand/linear/gram_factors.hpp"

namespace argand {
namespace {

constexpr double kProductsPerSolve = 16;  // that conjugate gradients take, which a factor must beat
constexpr double kSmallFactor = 4e6;      // entries
constexpr int kLargeFactorProducts = 4;   // that a solve with a larger factor may cost
constexpr double kProductOverhead = 2e4;  // of a product's calls, however small the problem
constexpr double kPull = 1e-11;           // towards the last x, as a share of the diagonal

// out = A^H A in
template <class T>
void apply_gram(const Prepared<T>* a, In<T> in, Out<T> out) {
  if (a == nullptr) return set_zero(out);
  const Matrix<T> image(a->rows());
  a->op().apply(in, image);
  a->op().adjoint(image, out);
  scale(square(a->unit()), out, out);
}

template <class T>
const Shape& grid_of(const Prepared<T>* m, const Prepared<T>& k) {
  const Shape& own = k.op().structure().column_grid;
  return own.empty() && m != nullptr ? m->op().structure().column_grid : own;
}

template <class T>
class ByIteration final : public NormalEquations<T> {
 public:
  ByIteration(const Prepared<T>* m, const Prepared<T>& k) : m_(m), k_(k) {}

  void set_rho(double rho) override { rho_ = rho; }

  // Rounding error has a part in the null space, on which the iteration would diverge.
  void solve(Out<T> side, Out<T> x, Accuracy accuracy, double terms) override {
    const double noise = kStepRounding * kEpsilon<T> * (norm(side) + terms);
    const Matrix<T> part(side.rows());
    const auto product = [&](In<T> in, Out<T> out) {
      apply_gram(&k_, in, part);
      apply_gram(m_, in, out);
      combine(1, out, rho_, part, out);
    };
    const Matrix<T> reached(side.rows());
    product(x, reached);
    combine(1, side, -1, reached, side);
    const double size = norm(side);
    if (size <= noise) return;
    conjugate_gradient<T>(product, x, side, {std::max(accuracy.reduction, noise / size), accuracy.max_iter});
  }

 private:
  const Prepared<T>* m_;
  const Prepared<T>& k_;
  double rho_ = 0;
};

template <class T>
class ByFrequency final : public NormalEquations<T> {
 public:
  ByFrequency(const Prepared<T>* m, const Prepared<T>& k)
      : grid_(grid_of(m, k)),
        of_m_(grid_.spectrum_of([&](In<T> in, Out<T> out) { apply_gram(m, in, out); })),
        of_k_(grid_.spectrum_of([&](In<T> in, Out<T> out) { apply_gram(&k, in, out); })),
        inverse_(k.cols()) {}

  void set_rho(double rho) override {
    const auto sum = of_m_.array() + rho * of_k_.array();
    inverse_.array() = (sum > 0).select(sum.inverse(), 0.0);
  }

  void solve(Out<T> side, Out<T> x, Accuracy /*accuracy*/, double /*terms*/) override {
    grid_.apply(inverse_, side, x);
  }

 private:
  Circulant<T> grid_;
  Matrix<double> of_m_, of_k_, inverse_;
};

// A faint pull towards the last x makes the matrix definite, and leaves the fixed point where it is.
template <class T>
class ByCholesky final : public NormalEquations<T> {
 public:
  ByCholesky(const Prepared<T>* m, const Prepared<T>& k)
      : m_(m),
        k_(k),
        of_m_(m != nullptr ? shared_gram(*m, Side::kColumns) : nullptr),
        of_k_(shared_gram(k, Side::kColumns)),
        pull_(k.cols()) {}

  void set_rho(double rho) override {
    const Index n = pull_.rows();
    const auto sum = zeros<T>(n, n);
    for (Index j = 0; j < n; ++j) {
      const Out<T> lower = sum.block(j, j, n - j, 1);
      scale(rho * square(k_.unit()), of_k_->block(j, j, n - j, 1), lower);
      if (m_ != nullptr) combine(1, lower, square(m_->unit()), of_m_->block(j, j, n - j, 1), lower);
      pull_[j] = std::real(lower[0]) > 0 ? kPull * std::real(lower[0]) : 1;
    }
    factor_ = Matrix<T>::padded(n, n);
    factor_shifted(sum, 1, pull_, factor_);
  }

  void solve(Out<T> side, Out<T> x, Accuracy /*accuracy*/, double /*terms*/) override {
    for (Index j = 0; j < side.rows(); ++j) x[j] = side[j] + pull_[j] * x[j];
    cholesky_solve(factor_, x);
  }

 private:
  const Prepared<T>* m_;
  const Prepared<T>& k_;
  std::shared_ptr<const Matrix<T>> of_m_, of_k_;
  Matrix<double> pull_;
  Matrix<T> factor_;
};

}  // namespace

template <class T>
bool share_a_grid(const Prepared<T>* m, const Prepared<T>& k) {
  const auto on_grid = [&](const Prepared<T>* a) {
    return a == nullptr || a->op().structure().isometry > 0 || a->op().structure().column_grid == grid_of(m, k);
  };
  return !grid_of(m, k).empty() && on_grid(&k) && on_grid(m);
}

template <class T>
std::unique_ptr<NormalEquations<T>> make_normal_equations(const Prepared<T>* m, const Prepared<T>& k) {
  if (share_a_grid(m, k)) return std::make_unique<ByFrequency<T>>(m, k);
  const double products = kProductOverhead + k.op().structure().cost + (m != nullptr ? m->op().structure().cost : 0);
  const double entries = square(static_cast<double>(k.cols()));
  if (entries <= kProductsPerSolve * products && entries <= std::max(kSmallFactor, kLargeFactorProducts * products) &&
      fits_in_memory(4 * entries * sizeof(T))) {
    return std::make_unique<ByCholesky<T>>(m, k);
  }
  return std::make_unique<ByIteration<T>>(m, k);
}

#define ARGAND_INSTANTIATE(T)                                         \
  template bool share_a_grid(const Prepared<T>*, const Prepared<T>&); \
  template std::unique_ptr<NormalEquations<T>> make_normal_equations(const Prepared<T>*, const Prepared<T>&);
ARGAND_FOR_EACH_WIDE(ARGAND_INSTANTIATE)

}  // namespace argand
