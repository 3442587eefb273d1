#include "argand/solvers/pursuit/graded.hpp"

#include "argand/kernels/gram_schmidt.hpp"
#include "argand/kernels/products.hpp"
#include "argand/kernels/vectors.hpp"

namespace argand {
namespace {

constexpr double kFirst = 1e100;  // a priority above all others
constexpr double kLast = 1e-60;   // of the highest ordinary priority, for the columns of b

}  // namespace

template <class T>
Graded<T>::Graded(const Pursuit<T>& problem)
    : problem_(problem), data_(problem.a.rows(), problem.a.cols() + problem.b.cols()) {
  const Index n = problem.a.cols();
  const Matrix<T> columns(data_.rows(), n);
  problem.a.columns({}, columns);
  convert(columns, data_.col_range(0, n));
  convert(problem.b, data_.col_range(n, problem.b.cols()));

  const Matrix<double> worth = priorities();
  const PivotedQr<W> qr = pivoted_qr(copy_of(data_), dependence_cutoff<W>(data_.rows(), n), worth);
  Index first = 0;
  while (first < std::ssize(qr.order) && worth[qr.order[first]] == kFirst) ++first;
  basis_ = copy_of(qr.q.col_range(first, std::ssize(qr.order) - first));
  for (Index k = first; k < std::ssize(qr.order) && qr.order[k] < n; ++k) {
    pivots_.push_back(std::real(qr.r_adjoint(k, k)) * worth[qr.order[k]]);
  }
  if (rank() == 0) return;
  coordinates_ = Matrix<W>(size(), data_.cols());
  multiply(adjoint_of(basis_), data_, coordinates_);
  set_zero(coordinates_.block(rank(), 0, size() - rank(), n));
  for (const Index j : eliminated()) set_zero(coordinates_.col(j));
}

template <class T>
Matrix<double> Graded<T>::priorities() const {
  const Penalty<T>& penalty = problem_.penalty;
  auto worth = zeros<double>(data_.cols());
  for (Index j = 0; j < penalty.size(); ++j) {
    const double weight = penalty.weight(penalty.block_of(j));
    if (weight > 0) worth[j] = norm(data_.col(j)) / weight;
  }
  const double most = largest_part(worth) > 0 ? largest_part(worth) : 1;
  for (const Index j : penalty.unpenalised()) worth[j] = most;
  worth.row_range(penalty.size(), problem_.b.cols()).array() = kLast * most;
  if (eliminated().empty()) return worth;

  // The caller's precision decides which of them depend on the others, as it does in their fit.
  Matrix<T> free(data_.rows(), std::ssize(eliminated()));
  problem_.a.columns(eliminated(), free);
  for (const Index j : eliminated()) worth[j] = 0;
  const PivotedQr<T> own = pivoted_qr(std::move(free), kFitCutoff * kEpsilon<T>);
  for (const Index k : own.order) worth[eliminated()[k]] = kFirst;
  return worth;
}

template <class T>
Indices Graded<T>::eliminated() const {
  return problem_.penalty.nonnegative() ? Indices{} : problem_.penalty.unpenalised();
}

template <class T>
double Graded<T>::left_over(Index k, In<W> x) const {
  if (k == size()) return 0;
  const Matrix<W> r = copy_of(b(size()).row_range(k, size() - k));
  if (!x.empty()) multiply(matrix(size()).row_range(k, size() - k), x, r, Update::kSubtract);
  return norm(r);
}

template <class T>
void Graded<T>::primal(In<W> graded_x, Out<T> x, Out<T> r) const {
  convert(graded_x, x);
  if (!eliminated().empty()) problem_.unpenalised->fit(problem_.b, x, r);
  const Matrix<W> wide(x.rows(), x.cols());
  convert(x, wide);
  const Matrix<W> wide_r = copy_of(data_.col_range(x.rows(), x.cols()));
  multiply(a(), wide, wide_r, Update::kSubtract);
  convert(wide_r, r);
}

template <class T>
void Graded<T>::dual(In<W> graded_u, Out<T> u, Out<T> c) const {
  const Matrix<W> wide(u.rows(), u.cols());
  multiply(basis_.col_range(0, graded_u.rows()), graded_u, wide);
  convert(wide, u);
  convert(u, wide);
  const Matrix<W> wide_c(c.rows(), c.cols());
  multiply(adjoint_of(a()), wide, wide_c);
  convert(wide_c, c);
}

ARGAND_FOR_EACH_SCALAR(ARGAND_CLASS, Graded)

}  // namespace argand
