#include "argand/linear/banded.hpp"

#include <Eigen/SparseCholesky>

#include "argand/kernels/vectors.hpp"
#include "argand/linear/floors.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {
namespace {

// The band is taken in the order 0, n - 1, 1, n - 2, ..., which closes the ends into a ring. This gives entry k of it.
Index folded(Index k, Index size) { return k % 2 == 0 ? k / 2 : size - 1 - k / 2; }

template <class T>
using Sparse = Eigen::SparseMatrix<Wide<T>, Eigen::ColMajor, Index>;

template <class T>
using Vector = Eigen::Matrix<Wide<T>, Eigen::Dynamic, 1>;

template <class T>
Vector<T> in_band_order(In<T> x) {
  Vector<T> ordered(x.rows());
  for (Index k = 0; k < x.rows(); ++k) ordered[k] = x[folded(k, x.rows())];
  return ordered;
}

// The upper triangle. Columns that are more than a band apart share one product (Curtis, Powell and Reid, 1974).
template <class T>
Sparse<T> read_band(LinearMap<T> map, Index size, Index width) {
  const Index period = std::min(2 * width + 1, size);
  Sparse<T> upper(size, size);
  upper.reserve(Eigen::Matrix<Index, Eigen::Dynamic, 1>::Constant(size, width + 1));
  const Matrix<T> comb(size);
  const Matrix<T> image(size);
  for (Index first = 0; first < period; ++first) {
    checkpoint();
    set_zero(comb);
    for (Index j = first; j < size; j += period) comb[folded(j, size)] = 1;
    map(comb, image);
    for (Index j = first; j < size; j += period) {
      for (Index i = std::max<Index>(j - width, 0); i < j; ++i) upper.insert(i, j) = image[folded(i, size)];
      upper.insert(j, j) = std::real(image[folded(j, size)]);
    }
  }
  upper.makeCompressed();
  return upper;
}

}  // namespace

template <class T>
Index half_bandwidth(LinearMap<T> map, Index size) {
  const Matrix<T> image(size);
  Index width = 0;
  for (const Index j : {Index{0}, size / 2, size / 2 + 1}) {
    if (j >= size) break;
    const auto unit = zeros<T>(size);
    unit[folded(j, size)] = 1;
    map(unit, image);
    const double noise = square(kLongRounding * kEpsilon<T> * largest_part(image));
    for (Index i = 0; i < size; ++i) {
      if (abs2(image[folded(i, size)]) > noise) width = std::max(width, std::abs(i - j));
    }
  }
  return width;
}

template <class T>
struct BandedSolver<T>::Factors : Eigen::SimplicialLDLT<Sparse<T>, Eigen::Upper, Eigen::NaturalOrdering<Index>> {};

template <class T>
BandedSolver<T>::BandedSolver() : factors_(std::make_unique<Factors>()) {}

template <class T>
BandedSolver<T>::~BandedSolver() = default;

template <class T>
std::unique_ptr<BandedSolver<T>> BandedSolver<T>::factor(LinearMap<T> map, Index width, In<double> diagonal) {
  const Index size = diagonal.rows();
  Sparse<T> upper = read_band<T>(map, size, width);
  const double rounding = kLongRounding * kEpsilon<T> * upper.coeffs().abs().maxCoeff();

  const Matrix<T> probe(size);
  const Matrix<T> image(size);
  fill_random(probe, 0);
  map(probe, image);
  const Vector<T> missed =
      upper.template selfadjointView<Eigen::Upper>() * in_band_order<T>(probe) - in_band_order<T>(image);
  if (!(missed.norm() <= rounding * std::sqrt(static_cast<double>(width + 1)) * norm(probe))) return nullptr;

  for (Index k = 0; k < size; ++k) upper.coeffRef(k, k) += diagonal[folded(k, size)] + rounding;
  auto solver = std::make_unique<BandedSolver>();
  solver->factors_->compute(upper);
  const bool definite = solver->factors_->info() == Eigen::Success && solver->factors_->vectorD().real().minCoeff() > 0;
  return definite ? std::move(solver) : nullptr;
}

template <class T>
void BandedSolver<T>::solve(Out<T> x) const {
  const Vector<T> ordered = factors_->solve(in_band_order<T>(x));
  for (Index k = 0; k < x.rows(); ++k) x[folded(k, x.rows())] = static_cast<T>(ordered[k]);
}

#define ARGAND_INSTANTIATE(T)     \
  template class BandedSolver<T>; \
  template Index half_bandwidth<T>(LinearMap<T>, Index);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
