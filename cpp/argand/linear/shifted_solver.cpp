#include "argand/linear/shifted_solver.hpp"

#include <algorithm>

#include "argand/kernels/cholesky.hpp"
#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/linear/circulant.hpp"
#include "argand/linear/costs.hpp"
#include "argand/linear/gram_factors.hpp"

namespace argand {
namespace {

constexpr int kProbeError = 10;  // in eps: the squared relative error up to which an inverse holds

// A A^H = coisometry I, with no profile.
template <class T>
class CoisometrySolver final : public ShiftedSolver<T> {
 public:
  using ShiftedSolver<T>::ShiftedSolver;

  void solve_rows(In<T> w, Out<T> y, Accuracy /*accuracy*/) override {
    scale(this->shift() / (this->shift() + this->op().structure().coisometry), w, y);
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

  // D itself preconditions: a wide A's null space then stays one eigenvalue.
  void solve(In<T> v, Out<T> x, Accuracy accuracy) override {
    improve_by_columns(a_, this->shift(), this->profile(), this->inverse_profile(), v, x, accuracy);
  }

  void solve_rows(In<T> w, Out<T> y, Accuracy accuracy) override {
    const Matrix<T> side(w.rows(), w.cols());
    scale(this->shift(), w, side);
    improve_by_rows(a_.op(), this->shift(), this->inverse_profile(), side, y, accuracy);
  }

 private:
  const Prepared<T>& a_;
};

// For a convolutional dictionary: A D^-1 A^H + I is diagonal in the frequency domain.
template <class T>
class FrequencySolver final : public ShiftedSolver<T> {
 public:
  FrequencySolver(const Operator<T>& a, In<Real<T>> profile)
      : ShiftedSolver<T>(a, profile), grid_(a.structure().row_grid) {}

  void set_shift(double shift) override {
    ShiftedSolver<T>::set_shift(shift);
    inverse_ = grid_.spectrum_of([&](In<T> in, Out<T> out) { gram(in, out); });
    inverse_.array() = 1 / (1 + inverse_.array() / static_cast<Real<T>>(shift));
  }

  void solve_rows(In<T> w, Out<T> y, Accuracy /*accuracy*/) override {
    for (Index l = 0; l < w.cols(); ++l) grid_.apply(inverse_, w.col(l), y.col(l));
  }

  // A diagonal that varies within one filter's map spoils the convolution.
  bool holds() const {
    const Matrix<T> probes(inverse_.rows(), 3);
    fill_random(probes.col(0), 1);
    grid_.apply(inverse_, probes.col(0), probes.col(1));
    gram(probes.col(1), probes.col(2));
    combine(1, probes.col(1), 1 / this->shift(), probes.col(2), probes.col(2));
    return squared_distance(probes.col(0), probes.col(2)) < kProbeError * kEpsilon<T> * squared_norm(probes.col(0));
  }

 private:
  bool by_rows() const override { return true; }
  void gram(In<T> in, Out<T> out) const { weighted_product(this->op(), this->inverse_profile(), in, out); }

  Circulant<T> grid_;
  Matrix<Real<T>> inverse_;
};

template <class T>
void improve(LinearMap<T> product, In<T> v, Out<T> x, Accuracy accuracy, std::optional<LinearMap<T>> precondition) {
  const auto r = zeros<T>(x.rows(), x.cols());
  if (largest_part(x) != 0) product(x, r);
  combine(1, v, -1, r, r);
  conjugate_gradient<T>(product, x, r, accuracy, precondition);
}

}  // namespace

template <class T>
ShiftedSolver<T>::ShiftedSolver(const Operator<T>& a, In<Real<T>> profile)
    : a_(a), profile_(profile), inverse_profile_(profile.size()) {
  inverse_profile_.array() = profile.array().inverse();
}

template <class T>
void ShiftedSolver<T>::over_diagonal(In<T> x, Out<T> out) const {
  if (!profile_.empty()) scale_rows(x, inverse_profile_.data(), false, out);
  scale(1 / shift_, profile_.empty() ? x : out, out);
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
  if (known.coisometry > 0 && profile.empty()) return std::make_unique<CoisometrySolver<T>>(a.op());
  if (known.isometry > 0) return std::make_unique<IsometrySolver<T>>(a.op(), profile);
  if (worth_factoring(a.op())) return std::make_unique<CholeskySolver<T>>(a, profile);
  return std::make_unique<IterativeSolver<T>>(a, profile);
}

template <class T>
std::unique_ptr<ShiftedSolver<T>> make_fixed_shift_solver(const Prepared<T>& a, In<Real<T>> profile, double shift) {
  if (!a.op().structure().row_grid.empty()) {
    auto by_frequency = std::make_unique<FrequencySolver<T>>(a.op(), profile);
    by_frequency->set_shift(shift);
    if (by_frequency->holds()) return by_frequency;
  }
  auto solver = make_shifted_solver(a, profile);
  solver->set_shift(shift);
  return solver;
}

template <class T>
void weighted_product(const Operator<T>& a, In<Real<T>> weights, In<T> v, Out<T> out) {
  const Matrix<T> back(a.cols(), v.cols());
  a.adjoint(v, back);
  if (!weights.empty()) scale_rows(back, weights.data(), false, back);
  a.apply(back, out);
}

template <class T>
void improve_by_columns(const Prepared<T>& a, double shift, In<Real<T>> profile, In<Real<T>> preconditioner, In<T> v,
                        Out<T> x, Accuracy accuracy) {
  const Matrix<T> scaled(x.rows(), x.cols());
  const auto product = [&](In<T> in, Out<T> out) {
    a.gram().apply(in, out);
    if (!profile.empty()) scale_rows(in, profile.data(), false, scaled);
    combine(1, out, shift, profile.empty() ? in : In<T>(scaled), out);
  };
  const auto precondition = [&](In<T> in, Out<T> out) { scale_rows(in, preconditioner.data(), false, out); };
  improve(product, v, x, accuracy, preconditioner.empty() ? std::nullopt : std::optional<LinearMap<T>>(precondition));
}

template <class T>
void improve_by_rows(const Operator<T>& a, double shift, In<Real<T>> weights, In<T> w, Out<T> y, Accuracy accuracy) {
  const auto product = [&](In<T> in, Out<T> out) {
    weighted_product(a, weights, in, out);
    combine(1, out, shift, in, out);
  };
  improve(product, w, y, accuracy, std::nullopt);
}

#define ARGAND_INSTANTIATE(T)                                                                                      \
  template class ShiftedSolver<T>;                                                                                 \
  template std::unique_ptr<ShiftedSolver<T>> make_shifted_solver(const Prepared<T>&, In<Real<T>>);                 \
  template std::unique_ptr<ShiftedSolver<T>> make_fixed_shift_solver(const Prepared<T>&, In<Real<T>>, double);     \
  template void weighted_product(const Operator<T>&, In<Real<T>>, In<T>, Out<T>);                                  \
  template void improve_by_columns(const Prepared<T>&, double, In<Real<T>>, In<Real<T>>, In<T>, Out<T>, Accuracy); \
  template void improve_by_rows(const Operator<T>&, double, In<Real<T>>, In<T>, Out<T>, Accuracy);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
