#include "argand/solvers/analysis/elimination.hpp"

#include <algorithm>
#include <cmath>

#include "argand/kernels/householder.hpp"
#include "argand/kernels/lu.hpp"
#include "argand/kernels/vectors.hpp"

namespace argand::extended {
namespace {

constexpr double kWellConditioned =
    1e6;                      // the most, as a product of Frobenius norms, that the factors are trusted with
constexpr Index kProbes = 3;  // random vectors of variance 1/3, whose images add up to the size of F^-
constexpr int kPasses = 2;    // a solve, and one step of iterative refinement

template <class T>
Matrix<T> product(std::type_identity_t<Factor<T>> left, std::type_identity_t<Factor<T>> right) {
  Matrix<T> result(left.rows(), right.cols());
  multiply(left, right, result);
  return result;
}

// start - left right
template <class T>
Matrix<T> minus_product(In<T> start, std::type_identity_t<Factor<T>> left, std::type_identity_t<Factor<T>> right) {
  Matrix<T> result = copy_of(start);
  multiply(left, right, result, Update::kSubtract);
  return result;
}

}  // namespace

template <class T>
Elimination<T>::Elimination(In<T> a_transposed, In<T> f_transposed, In<T> g_transposed)
    : a_(a_transposed, true),
      f_(f_transposed, true),
      g_(g_transposed, true),
      lu_(copy_of(f_transposed)),
      t_(zeros<T>(nullity(), nullity())),
      r_inverse_(zeros<T>(nullity(), nullity())),
      conditioning_(factorise()) {}

template <class T>
double Elimination<T>::factorise() {
  if (!packed_lu(lu_, order_)) return kInfinity;
  Matrix<T> probes(rank(), kProbes);
  fill_random(probes, 0);
  const double of_f = norm(f_.stored) * norm(right_inverse(std::move(probes)));
  if (!(of_f < kWellConditioned)) return kInfinity;

  const Matrix<T> sides(rank(), nullity());
  for (Index j = 0; j < nullity(); ++j) {
    for (Index i = 0; i < rank(); ++i) sides(i, j) = -lu_(rank() + j, i);
  }
  z_ = spread(sides);
  for (Index j = 0; j < nullity(); ++j) z_(order_[rank() + j], j) = r_inverse_(j, j) = 1;

  y_ = product<T>(a_, z_);
  const auto r = zeros<T>(nullity(), nullity());
  if (!householder_qr(y_, t_, r)) return kInfinity;
  solve_packed(r, true, false, r_inverse_);
  const double of_az = norm(a_.stored) * norm(z_) * norm(r_inverse_);
  if (!(of_az < kWellConditioned * std::sqrt(std::max<Index>(nullity(), 1)))) return kInfinity;
  return 1 + of_f / static_cast<double>(rank());
}

// L^-T sides on the pivot rows, and 0 on the others. It spoils `sides`.
template <class T>
Matrix<T> Elimination<T>::spread(Out<T> sides) const {
  solve_packed(lu_, false, true, sides);
  auto all = zeros<T>(f_.cols(), sides.cols());
  for (Index j = 0; j < sides.cols(); ++j) {
    for (Index i = 0; i < rank(); ++i) all(order_[i], j) = sides(i, j);
  }
  return all;
}

// F^- sides
template <class T>
Matrix<T> Elimination<T>::right_inverse(Matrix<T> sides) const {
  solve_packed(lu_, true, true, sides);
  return spread(sides);
}

template <class T>
Matrix<T> Elimination<T>::pivot_rows(In<T> all) const {
  Matrix<T> pivots(rank(), all.cols());
  for (Index j = 0; j < all.cols(); ++j) {
    for (Index i = 0; i < rank(); ++i) pivots(i, j) = all(order_[i], j);
  }
  return pivots;
}

// The transpose of F^- times a matrix, from its pivot rows and in their place.
template <class T>
void Elimination<T>::solve_transposed(Out<T> pivots) const {
  solve_packed(lu_, false, false, pivots);
  solve_packed(lu_, true, false, pivots);
}

// Q^H vectors = vectors - Y amounts
template <class T>
Matrix<T> Elimination<T>::amounts(const Factor<T>& vectors) const {
  return product<T>(adjoint_of(t_), product<T>(adjoint_of(y_), vectors));
}

// Those rows of Q^H vectors.
template <class T>
Matrix<T> Elimination<T>::rotated(In<T> vectors, Index first, Index count) const {
  return minus_product(vectors.row_range(first, count), y_.row_range(first, count), amounts(vectors));
}

// The columns of Q from `first` on, times `coordinates`.
template <class T>
Matrix<T> Elimination<T>::combined(In<T> coordinates, Index first) const {
  const auto padded = zeros<T>(a_.rows(), coordinates.cols());
  copy(coordinates, padded.row_range(first, coordinates.rows()));
  return minus_product(padded, y_, product<T>(t_, product<T>(adjoint_of(y_), padded)));
}

// It works on the transpose, where the solves with F's factors act on columns.
template <class T>
Matrix<T> Elimination<T>::matrix() const {
  const Index rows = a_.rows() - nullity();
  const Matrix<T> pivots = pivot_rows(a_.stored);
  const Matrix<T> taken = amounts({pivots, true});
  const Out<T> rest = pivots.col_range(nullity(), rows);
  multiply({taken, true}, {y_.row_range(nullity(), rows), true}, rest, Update::kSubtract);
  solve_transposed(rest);
  if (!g_.stored.empty()) return product<T>({rest, true}, g_);
  Matrix<T> result(rows, rank());
  copy_adjoint(rest, result);
  result.array() = result.array().conjugate();
  return result;
}

template <class T>
Matrix<T> Elimination<T>::data(In<T> b, In<T> c) const {
  return rotated(minus_product(b, a_, right_inverse(copy_of(c))), nullity(), a_.rows() - nullity());
}

template <class T>
Matrix<T> Elimination<T>::primal(In<T> b, In<T> c, In<T> y) const {
  const Matrix<T> image = g_.stored.empty() ? copy_of(y) : product<T>(g_, y);
  combine(1, image, 1, c, image);
  auto x = zeros<T>(a_.cols(), b.cols());
  for (int pass = 0; pass < kPasses; ++pass) {
    combine(1, x, 1, right_inverse(minus_product(image, f_, x)), x);
    multiply(z_, product<T>(r_inverse_, rotated(minus_product(b, a_, x), 0, nullity())), x, Update::kAdd);
  }
  return x;
}

// The error A^H u - F^H v leaves u along Z, and goes into v along the rest.
template <class T>
std::pair<Matrix<T>, Matrix<T>> Elimination<T>::dual(In<T> reduced) const {
  Matrix<T> u = combined(reduced, nullity());
  auto v = zeros<T>(rank(), u.cols());
  for (int pass = 0; pass < kPasses; ++pass) {
    const Matrix<T> error = minus_product(product<T>(a_.adjoint(), u), f_.adjoint(), v);
    const Matrix<T> excess = combined(product<T>(adjoint_of(r_inverse_), product<T>(adjoint_of(z_), error)), 0);
    combine(1, u, -1, excess, u);
    const Matrix<T> change = pivot_rows(minus_product(error, a_.adjoint(), excess));
    change.array() = change.array().conjugate();
    solve_transposed(change);
    v.array() += change.array().conjugate();
  }
  return {std::move(u), std::move(v)};
}

ARGAND_FOR_EACH_WIDE(ARGAND_CLASS, Elimination)

}  // namespace argand::extended
