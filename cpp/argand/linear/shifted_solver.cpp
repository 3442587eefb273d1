#include "argand/linear/shifted_solver.hpp"

#include <algorithm>

#include "argand/kernels/cholesky.hpp"
#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/linear/costs.hpp"
#include "argand/linear/gram_factors.hpp"

namespace argand {
namespace {

// out = factor diag(diagonal) x. An empty diagonal is all 1.
template <class T>
void scale_by(double factor, In<Real<T>> diagonal, In<T> x, Out<T> out) {
  if (!diagonal.empty()) scale_rows(x, diagonal.data(), false, out);
  scale(factor, diagonal.empty() ? x : out, out);
}

// A A^H = frame I, with no profile.
template <class T>
class FrameSolver final : public ShiftedSolver<T> {
 public:
  using ShiftedSolver<T>::ShiftedSolver;

  void solve_rows(In<T> w, Out<T> y, Accuracy /*accuracy*/) override {
    scale(this->shift() / (this->shift() + this->op().structure().frame), w, y);
  }

 private:
  bool by_rows() const override { return true; }
};

// A^H A = isometry I.
template <class T>
class IsometrySolver final : public ShiftedSolver<T> {
 public:
  using ShiftedSolver<T>::ShiftedSolver;

  void solve(In<T> v, Out<T> x, Accuracy /*accuracy*/) override {
    const double isometry = this->op().structure().isometry;
    if (this->profile().empty()) return scale(1 / (isometry + this->shift()), v, x);
    const Matrix<Real<T>> inverse(v.rows());
    inverse.array() =
        1 / (static_cast<Real<T>>(this->shift()) * this->profile().array() + static_cast<Real<T>>(isometry));
    scale_rows(v, inverse.data(), false, x);
  }
};

template <class T>
class CholeskySolver final : public ShiftedSolver<T> {
 public:
  CholeskySolver(const Prepared<T>& a, In<Real<T>> profile) : ShiftedSolver<T>(a.op(), profile), a_(a) {}

  void set_shift(double shift) override {
    if (factor_ && shift == this->shift()) return;
    ShiftedSolver<T>::set_shift(shift);
    factor_.reset();
    factor_ = by_rows() ? shared_factor(a_, Side::kRows, this->inverse_profile(), shift)
                        : shared_factor(a_, Side::kColumns, this->profile(), shift);
  }

  double shift_cost() const override {
    const auto size = static_cast<double>(std::min(a_.rows(), a_.cols()));
    return 2 * cholesky_cost(size) / (square(size) + 2 * a_.op().structure().cost);  // with the copy that it factorises
  }

  void solve(In<T> v, Out<T> x, Accuracy accuracy) override {
    if (by_rows()) return ShiftedSolver<T>::solve(v, x, accuracy);
    copy(v, x);
    cholesky_solve(*factor_, x);
  }

  void solve_rows(In<T> w, Out<T> y, Accuracy accuracy) override {
    if (!by_rows()) return ShiftedSolver<T>::solve_rows(w, y, accuracy);
    scale(this->shift(), w, y);
    cholesky_solve(*factor_, y);
  }

 private:
  bool by_rows() const override { return a_.rows() < a_.cols(); }

  const Prepared<T>& a_;
  std::shared_ptr<const Matrix<T>> factor_;
};

template <class T>
class IterativeSolver final : public ShiftedSolver<T> {
 public:
  IterativeSolver(const Prepared<T>& a, In<Real<T>> profile) : ShiftedSolver<T>(a.op(), profile), a_(a) {}

  bool exact() const override { return false; }

  void solve(In<T> v, Out<T> x, Accuracy accuracy) override {
    const Matrix<T> shifted(x.rows(), x.cols());
    const auto product = [&](In<T> in, Out<T> out) {
      a_.gram().apply(in, out);
      this->times_diagonal(in, shifted);
      combine(1, out, 1, shifted, out);
    };
    // D itself preconditions: a wide A's null space then stays one eigenvalue.
    const auto precondition = [&](In<T> in, Out<T> out) { scale_by(1, this->inverse_profile(), in, out); };
    improve(product, v, x, accuracy,
            this->profile().empty() ? std::nullopt : std::optional<LinearMap<T>>(precondition));
  }

  void solve_rows(In<T> w, Out<T> y, Accuracy accuracy) override {
    const Matrix<T> back(a_.cols(), y.cols());
    const auto product = [&](In<T> in, Out<T> out) {
      a_.op().adjoint(in, back);
      this->over_diagonal(back, back);
      a_.op().apply(back, out);
      combine(1, out, 1, in, out);
    };
    improve(product, w, y, accuracy, std::nullopt);
  }

 private:
  static void improve(LinearMap<T> product, In<T> v, Out<T> x, Accuracy accuracy,
                      std::optional<LinearMap<T>> precondition) {
    const Matrix<T> r(x.rows(), x.cols());
    product(x, r);
    combine(1, v, -1, r, r);
    conjugate_gradient<T>(product, x, r, accuracy, precondition);
  }

  const Prepared<T>& a_;
};

}  // namespace

template <class T>
ShiftedSolver<T>::ShiftedSolver(const Operator<T>& a, In<Real<T>> profile)
    : a_(a), profile_(profile), inverse_profile_(profile.size()) {
  inverse_profile_.array() = profile.array().inverse();
}

template <class T>
void ShiftedSolver<T>::times_diagonal(In<T> x, Out<T> out) const {
  scale_by(shift_, profile_, x, out);
}

template <class T>
void ShiftedSolver<T>::over_diagonal(In<T> x, Out<T> out) const {
  scale_by(1 / shift_, inverse_profile(), x, out);
}

template <class T>
void ShiftedSolver<T>::solve(In<T> v, Out<T> x, Accuracy accuracy) {
  const Matrix<T> w(a_.rows(), v.cols());
  const auto y = zeros<T>(a_.rows(), v.cols());
  over_diagonal(v, x);
  a_.apply(x, w);
  solve_rows(w, y, accuracy);
  a_.adjoint(y, x);
  combine(1, v, -1, x, x);
  over_diagonal(x, x);
}

template <class T>
void ShiftedSolver<T>::solve_rows(In<T> w, Out<T> y, Accuracy accuracy) {
  const Matrix<T> v(a_.cols(), w.cols());
  const auto x = zeros<T>(a_.cols(), w.cols());
  a_.adjoint(w, v);
  solve(v, x, accuracy);
  a_.apply(x, y);
  combine(1, w, -1, y, y);
}

template <class T>
void ShiftedSolver<T>::fit(In<T> b, In<T> z, Out<T> x, Out<T> r, Accuracy accuracy) {
  const Matrix<T> w(b.rows(), b.cols());
  a_.apply(z, w);
  combine(1, b, -1, w, w);
  if (by_rows()) {
    solve_rows(w, r, accuracy);
    a_.adjoint(r, x);
    over_diagonal(x, x);
  } else {
    const Matrix<T> v(z.rows(), z.cols());
    a_.adjoint(w, v);
    if (!exact()) combine(1, x, -1, z, x);
    solve(v, x, accuracy);
    a_.apply(x, r);
    combine(1, w, -1, r, r);
  }
  combine(1, x, 1, z, x);
}

template <class T>
std::unique_ptr<ShiftedSolver<T>> make_shifted_solver(const Prepared<T>& a, In<Real<T>> profile) {
  const Structure& known = a.op().structure();
  if (known.frame > 0 && profile.empty()) return std::make_unique<FrameSolver<T>>(a.op());
  if (known.isometry > 0) return std::make_unique<IsometrySolver<T>>(a.op(), profile);
  if (worth_factoring(a.op())) return std::make_unique<CholeskySolver<T>>(a, profile);
  return std::make_unique<IterativeSolver<T>>(a, profile);
}

#define ARGAND_INSTANTIATE(T)      \
  template class ShiftedSolver<T>; \
  template std::unique_ptr<ShiftedSolver<T>> make_shifted_solver(const Prepared<T>&, In<Real<T>>);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
