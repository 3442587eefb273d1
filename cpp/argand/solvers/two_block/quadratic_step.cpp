// (M^H M + rho K^H K) x = M^H d + rho K^H target. Where that matrix is singular, any solution serves.
#include "argand/kernels/cholesky.hpp"
#include "argand/linear/circulant.hpp"
#include "argand/linear/floors.hpp"
#include "argand/linear/gram_factors.hpp"
#include "argand/solvers/two_block/steps.hpp"

namespace argand::splitting {
namespace {

constexpr double kProductsPerSolve = 16;  // that conjugate gradients take, which a factor must beat
constexpr double kSmallFactor = 4e6;      // entries
constexpr int kLargeFactorProducts = 4;   // that a solve with a larger factor may cost
constexpr double kProductOverhead = 2e4;  // of a product's calls, however small the problem
constexpr double kPull = 1e-11;           // towards the last x, as a share of the diagonal

// By conjugate gradients.
template <class T>
class QuadraticStep : public Step<T> {
 public:
  explicit QuadraticStep(const Term<T>& term) : Step<T>(term), descent_(term.k.cols()) {
    squares().gradient(zeros<T>(descent_.rows()), descent_);
  }

  void step(In<T> target, double rho) final {
    const Matrix<T> side(descent_.rows());
    this->k->adjoint(target, side);
    combine(rho, side, -1, descent_, side);
    solve(side, rho, std::exchange(rho_, rho) != rho);
    this->k->apply(this->x, this->image);
  }

 protected:
  const Squares<T>& squares() const { return *this->h.squares(); }

  void gram(In<T> in, Out<T> out) const {
    this->k->apply(in, this->image);
    this->k->adjoint(this->image, out);
  }

  // It may spoil `side`.
  virtual void solve(Out<T> side, double rho, bool /*new_rho*/) {
    const Matrix<T> part(side.rows());
    const auto product = [&](In<T> in, Out<T> out) {
      gram(in, part);
      squares().gradient(in, out, false);
      combine(1, out, rho, part, out);
    };
    // Rounding error has a part in the null space, on which the iteration would diverge.
    const double noise = kStepRounding * kEpsilon<T> * (norm(side) + norm(descent_));
    const Matrix<T> reached(side.rows());
    product(this->x, reached);
    combine(1, side, -1, reached, side);
    const double size = norm(side);
    if (size <= noise) return;
    conjugate_gradient<T>(product, this->x, side,
                          {std::max(kStepAccuracy.reduction, noise / size), kStepAccuracy.max_iter});
  }

 private:
  Matrix<T> descent_;  // the gradient at 0
  double rho_ = 0;
};

template <class T>
const Shape& grid_of(const Term<T>& term) {
  const Prepared<T>* m = term.h.squares()->m;
  const Shape& own = term.k.op().structure().column_grid;
  return own.empty() && m != nullptr ? m->op().structure().column_grid : own;
}

template <class T>
class FrequencyStep final : public QuadraticStep<T> {
 public:
  explicit FrequencyStep(const Term<T>& term)
      : QuadraticStep<T>(term),
        grid_(grid_of(term)),
        of_m_(grid_.spectrum_of([&](In<T> in, Out<T> out) { this->squares().gradient(in, out, false); })),
        of_k_(grid_.spectrum_of([&](In<T> in, Out<T> out) { this->gram(in, out); })),
        inverse_(of_k_.rows()) {
    this->k->apply(this->x, this->image);
  }

 private:
  void solve(Out<T> side, double rho, bool new_rho) override {
    for (Index i = 0; new_rho && i < inverse_.rows(); ++i) {
      const double sum = of_m_[i] + rho * of_k_[i];
      inverse_[i] = sum > 0 ? 1 / sum : 0;
    }
    grid_.apply(inverse_, side, this->x);
  }

  Circulant<T> grid_;
  Matrix<double> of_m_;
  Matrix<double> of_k_;
  Matrix<double> inverse_;
};

// A faint pull towards the last x makes the matrix definite, and leaves the fixed point where it is.
template <class T>
class CholeskyStep final : public QuadraticStep<T> {
 public:
  explicit CholeskyStep(const Term<T>& term)
      : QuadraticStep<T>(term),
        k_unit_(term.k.unit()),
        of_k_(shared_gram(term.k, Side::kColumns)),
        pull_(term.k.cols()) {
    if (this->squares().m != nullptr) of_m_ = shared_gram(*this->squares().m, Side::kColumns);
  }

 private:
  void solve(Out<T> side, double rho, bool new_rho) override {
    if (new_rho) factorise(rho);
    for (Index j = 0; j < side.rows(); ++j) this->x[j] = side[j] + pull_[j] * this->x[j];
    cholesky_solve(factor_, this->x);
  }

  void factorise(double rho) {
    const Index n = pull_.rows();
    const auto sum = zeros<T>(n, n);
    for (Index j = 0; j < n; ++j) {
      const Out<T> lower = sum.block(j, j, n - j, 1);
      scale(rho * square(k_unit_), of_k_->block(j, j, n - j, 1), lower);
      if (of_m_) combine(1, lower, square(this->squares().m->unit()), of_m_->block(j, j, n - j, 1), lower);
      pull_[j] = std::real(lower[0]) > 0 ? kPull * std::real(lower[0]) : 1;
    }
    factor_ = Matrix<T>::padded(n, n);
    factor_shifted(sum, 1, pull_, factor_);
  }

  double k_unit_;
  std::shared_ptr<const Matrix<T>> of_k_;
  std::shared_ptr<const Matrix<T>> of_m_;
  Matrix<double> pull_;
  Matrix<T> factor_;
};

}  // namespace

template <class T>
bool share_a_grid(const Term<T>& term) {
  const auto on_grid = [&](const Prepared<T>* a) {
    return a == nullptr || a->op().structure().isometry > 0 || a->op().structure().column_grid == grid_of(term);
  };
  return !grid_of(term).empty() && on_grid(&term.k) && on_grid(term.h.squares()->m);
}

template <class T>
std::unique_ptr<Step<T>> make_quadratic_step(const Term<T>& term) {
  if (share_a_grid(term)) return std::make_unique<FrequencyStep<T>>(term);
  const Prepared<T>* m = term.h.squares()->m;
  const double products =
      kProductOverhead + term.k.op().structure().cost + (m != nullptr ? m->op().structure().cost : 0);
  const double entries = square(static_cast<double>(term.k.cols()));
  if (entries <= kProductsPerSolve * products && entries <= std::max(kSmallFactor, kLargeFactorProducts * products) &&
      fits_in_memory(4 * entries * sizeof(T))) {
    return std::make_unique<CholeskyStep<T>>(term);
  }
  return std::make_unique<QuadraticStep<T>>(term);
}

#define ARGAND_INSTANTIATE(T)                 \
  template bool share_a_grid(const Term<T>&); \
  template std::unique_ptr<Step<T>> make_quadratic_step(const Term<T>&);
ARGAND_FOR_EACH_WIDE(ARGAND_INSTANTIATE)

}  // namespace argand::splitting
