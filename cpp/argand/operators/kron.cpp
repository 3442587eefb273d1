// With x as a matrix X that has a column for each of A's, the product with kron(A, B) is B X A^T. Each factor acts on
// all the columns of such a matrix at once, so a dense one runs as a matrix product.
#include <algorithm>

#include "argand/kernels/columns.hpp"
#include "argand/kernels/products.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/operators/compound.hpp"
#include "argand/operators/parts.hpp"

namespace argand {
namespace {

constexpr double kMatrixRate = 6;       // how much faster a multiply-add is in a matrix product than in a pass,
constexpr double kColumnsPerRate = 4;   // which takes so many columns for each unit of that gain
constexpr double kTransposeCost = 2;    // for each entry
constexpr double kColumnEntryCost = 2;  // for each entry of a column, once the factors' columns are at hand

template <class T>
double cost_of_products(const Operator<T>& a, double columns) {
  return a.structure().cost * columns / (a.dense() ? std::clamp(columns / kColumnsPerRate, 1.0, kMatrixRate) : 1);
}

// Of A x. The adjoint costs the same in the opposite order.
template <class T>
double cost_in_order(const Operator<T>& a, const Operator<T>& b, bool b_first) {
  const auto copies_of_a = static_cast<double>(b_first ? b.rows() : b.cols());
  const auto copies_of_b = static_cast<double>(b_first ? a.cols() : a.rows());
  return cost_of_products(a, copies_of_a) + cost_of_products(b, copies_of_b) +
         kTransposeCost * copies_of_a * static_cast<double>(a.rows() + a.cols());
}

// The Kronecker product of two convolutions is one on the joined grid, and a multiple of I is one on any grid.
Shape joined(Shape a, double multiple_a, Index size_a, Shape b, double multiple_b, Index size_b) {
  if (a.empty() && b.empty()) return {};
  if (a.empty() && multiple_a > 0) a = {size_a};
  if (b.empty() && multiple_b > 0) b = {size_b};
  if (a.empty() || b.empty()) return {};
  a.insert(a.end(), b.begin(), b.end());
  return a;
}

template <class T>
Structure describe(const Operator<T>& a, const Operator<T>& b) {
  const Structure& p = a.structure();
  const Structure& q = b.structure();
  const double rows = static_cast<double>(a.rows()) * static_cast<double>(b.rows());
  return {.cost = std::min(cost_in_order(a, b, true), cost_in_order(a, b, false)),
          .column_cost = cost_of_column(a) + cost_of_column(b) + kColumnEntryCost * rows,
          .concurrent = p.concurrent && q.concurrent,
          .coisometry = p.coisometry * q.coisometry,
          .isometry = p.isometry * q.isometry,
          .row_grid = joined(p.row_grid, p.coisometry, a.rows(), q.row_grid, q.coisometry, b.rows()),
          .column_grid = joined(p.column_grid, p.isometry, a.cols(), q.column_grid, q.isometry, b.cols()),
          .bound = p.squared_norm_bound() * q.squared_norm_bound(),
          .accuracy = p.accuracy + q.accuracy + p.accuracy * q.accuracy};
}

// Each column of `from` is a matrix with so many `rows`. That of `to` becomes its transpose.
template <class T>
void transpose_each(In<T> from, Index rows, Out<T> to) {
  constexpr Index kBand = 8;
  const Index cols = from.rows() / rows;
  const Index bands = ceil_div(cols, kBand);
  for_each_column(from.cols() * bands, kTransposeCost * static_cast<double>(kBand * rows), [&](Index task) {
    const In<T> source(from.col(task / bands).data(), rows, cols);
    const Out<T> target(to.col(task / bands).data(), cols, rows);
    const Index first = task % bands * kBand;
    const Index end = std::min(cols, first + kBand);
    for (Index i = 0; i < rows; ++i) {
      for (Index j = first; j < end; ++j) target(j, i) = source(i, j);
    }
  });
}

// out = kron(u, v), for vectors.
template <class T>
void kron_of_vectors(In<T> u, In<T> v, Out<T> out) {
  for (Index i = 0; i < u.rows(); ++i) out.row_range(i * v.rows(), v.rows()).array() = u[i] * v.array();
}

// The lower triangle of the Kronecker product of two Hermitian matrices, from theirs.
template <class T>
void kron_of_hermitian(Out<T> p, Out<T> q, Out<T> out) {
  mirror_lower(p);
  mirror_lower(q);
  for_each_column(out.cols(), static_cast<double>(out.rows()), [&](Index j) {
    const Index first = j / q.cols();
    const Index count = p.rows() - first;
    kron_of_vectors<T>(p.block(first, first, count, 1), q.col(j % q.cols()),
                       out.block(first * q.rows(), j, count * q.rows(), 1));
  });
}

// A factor or its adjoint, which maps `from` entries to `to`.
template <class T>
struct Step {
  Step(const Operator<T>& factor, bool adjoint)
      : factor(&factor),
        product(adjoint ? &Operator<T>::adjoint : &Operator<T>::apply),
        from(adjoint ? factor.rows() : factor.cols()),
        to(adjoint ? factor.cols() : factor.rows()) {}

  // Along the fast axis of the matrices that are the columns of x and y.
  void along_fast(In<T> x, Out<T> y) const {
    if (!x.contiguous()) return along_fast(copy_of(x), y);
    const Matrix<T> packed = y.contiguous() ? Matrix<T>() : Matrix<T>(y.rows(), y.cols());
    const Index count = x.size() / from;
    (factor->*product)(In<T>(x.data(), from, count), Out<T>(packed.empty() ? y.data() : packed.data(), to, count));
    if (!packed.empty()) copy(packed, y);
  }

  void along_slow(In<T> x, Out<T> y) const {
    const Matrix<T> turned(x.rows(), x.cols());
    const Matrix<T> image(y.rows(), y.cols());
    transpose_each(x, x.rows() / from, turned);
    along_fast(turned, image);
    transpose_each(image, to, y);
  }

  const Operator<T>* factor;
  Product<T> product;
  Index from;
  Index to;
};

template <class T>
class Kron final : public Operator<T> {
 public:
  Kron(OperatorPtr<T> a, OperatorPtr<T> b)
      : Operator<T>(a->rows() * b->rows(), a->cols() * b->cols(), describe(*a, *b)),
        a_(std::move(a)),
        b_(std::move(b)),
        b_first_(cost_in_order(*a_, *b_, true) <= cost_in_order(*a_, *b_, false)) {}

  void apply(In<T> x, Out<T> y) const override { run(false, x, y); }
  void adjoint(In<T> y, Out<T> x) const override { run(true, y, x); }

  void columns(Indices which, Out<T> out) const override {
    const Index width = std::min(out.cols(), panel_width<T>(a_->rows() + b_->rows()));
    const Matrix<T> of_a(a_->rows(), width);
    const Matrix<T> of_b(b_->rows(), width);
    List<Index> in_a;
    List<Index> in_b;
    for (Index first = 0; first < out.cols(); first += width) {
      if (first > 0) checkpoint();
      const Index count = std::min(width, out.cols() - first);
      in_a.clear();
      in_b.clear();
      for (const Index j : which.subspan(first, count)) {
        in_a.push_back(j / b_->cols());
        in_b.push_back(j % b_->cols());
      }
      a_->columns(in_a, of_a.col_range(0, count));
      b_->columns(in_b, of_b.col_range(0, count));
      for_each_column(count, static_cast<double>(out.rows()),
                      [&](Index k) { kron_of_vectors<T>(of_a.col(k), of_b.col(k), out.col(first + k)); });
    }
  }

  bool adjoint_and_norms(In<T> y, Out<T> x, Out<Real<T>> squared_norms) const override {
    Operator<T>::adjoint_and_norms(y, x, squared_norms);
    const Matrix<Real<T>> of_a(a_->cols());
    const Matrix<Real<T>> of_b(b_->cols());
    if (!a_->adjoint_and_norms({}, {}, of_a) || !b_->adjoint_and_norms({}, {}, of_b)) return false;
    kron_of_vectors<Real<T>>(of_a, of_b, squared_norms);
    return true;
  }

  void row_gram(In<Real<T>> weights, Out<T> out) const override {
    if (!weights.empty()) return Operator<T>::row_gram(weights, out);
    const Matrix<T> of_a(a_->rows(), a_->rows());
    const Matrix<T> of_b(b_->rows(), b_->rows());
    a_->row_gram({}, of_a);
    b_->row_gram({}, of_b);
    kron_of_hermitian<T>(of_a, of_b, out);
  }

  void column_gram(Out<T> out) const override {
    const Matrix<T> of_a(a_->cols(), a_->cols());
    const Matrix<T> of_b(b_->cols(), b_->cols());
    a_->column_gram(of_a);
    b_->column_gram(of_b);
    kron_of_hermitian<T>(of_a, of_b, out);
  }

 private:
  void run(bool adjoint, In<T> x, Out<T> y) const {
    const Step<T> a(*a_, adjoint);
    const Step<T> b(*b_, adjoint);
    const bool b_first = b_first_ != adjoint;
    const Index length = b_first ? a.from * b.to : a.to * b.from;
    const Matrix<T> scratch(length, std::min(x.cols(), panel_width<T>(std::max({length, x.rows(), y.rows()}))));
    for (Index first = 0; first < x.cols(); first += scratch.cols()) {
      if (first > 0) checkpoint();
      const Index count = std::min(scratch.cols(), x.cols() - first);
      const Out<T> between = scratch.col_range(0, count);
      if (b_first) {
        b.along_fast(x.col_range(first, count), between);
        a.along_slow(between, y.col_range(first, count));
      } else {
        a.along_slow(x.col_range(first, count), between);
        b.along_fast(between, y.col_range(first, count));
      }
    }
  }

  OperatorPtr<T> a_;
  OperatorPtr<T> b_;
  bool b_first_;
};

}  // namespace

template <class T>
OperatorPtr<T> make_kron(OperatorPtr<T> a, OperatorPtr<T> b) {
  return std::make_shared<Kron<T>>(std::move(a), std::move(b));
}

#define ARGAND_INSTANTIATE(T) template OperatorPtr<T> make_kron(OperatorPtr<T>, OperatorPtr<T>);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
