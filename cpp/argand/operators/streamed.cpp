#include "argand/kernels/columns.hpp"
#include "argand/kernels/products.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/operators/kinds.hpp"

// Compiled for each instruction set, since the compiler vectorises its loops.

namespace argand {
namespace {

template <class T>
class Streamed final : public Operator<T> {
 public:
  Streamed(const RawMatrix& matrix, bool transposed)
      : Operator<T>(transposed ? matrix.cols : matrix.rows, transposed ? matrix.rows : matrix.cols,
                    {.cost = 1.5 * static_cast<double>(matrix.rows * matrix.cols), .stored = true}),
        matrix_(matrix),
        transposed_(transposed) {}

  void apply(In<T> x, Out<T> y) const override {
    if (!(x.cols() == 1 && apply_to_sparse(x, y))) product(false, x, y, {});
  }

  void adjoint(In<T> y, Out<T> x) const override { product(true, y, x, {}); }

  bool adjoint_and_norms(In<T> y, Out<T> x, Out<Real<T>> squared_norms) const override {
    if (y.cols() == 1) {
      product(true, y, x, squared_norms);
    } else {
      product(true, zeros<T>(this->rows()), Matrix<T>(this->cols()), squared_norms);
      if (!y.empty()) adjoint(y, x);
    }
    return true;
  }

  void columns(Indices which, Out<T> out) const override {
    RawMatrix a = matrix_;
    if (transposed_) std::swap(a.step, a.stride);
    for_each_column(out.cols(), 8.0 * static_cast<double>(out.rows()),
                    [&](Index k) { read_block(a, 0, which[k], out.col(k)); });
  }

 private:
  // to = A from, or A^H from. Each task owns a band of `to`. `norms`, if any, gets those of the rows of that matrix.
  void product(bool adjoint, In<T> from, Out<T> to, Out<Real<T>> norms) const {
    // One vector wants long runs of memory and a tile in the nearest cache; many want a square tile to reuse.
    const Index entries = (from.cols() < 8 ? 16 << 10 : 512 << 10) / sizeof(T);
    const Index tall = std::min(matrix_.rows, from.cols() < 8 ? entries / 8 : 192);
    const Index wide = entries / tall;
    const bool across = adjoint != transposed_;  // the result runs across the stored columns
    const Index band = across ? wide : tall;
    const Index depth = across ? tall : wide;
    parallel_ranges(to.rows(), std::max<Index>(16, kGrain / (1 + from.size())), 16, [&](Index first, Index count) {
      const Matrix<T> buffer(tall, wide);
      const Matrix<T> term(band);
      const Matrix<Real<T>> squares(band);
      set_zero(to.row_range(first, count));
      if (!norms.empty()) set_zero(norms.row_range(first, count));
      const auto add_tile = [&](Index i, Index k) {
        const Out<T> sum = to.row_range(i, std::min(band, first + count - i));
        const In<T> weights = from.row_range(k, std::min(depth, from.rows() - k));
        const Out<T> tile =
            across ? buffer.block(0, 0, weights.rows(), sum.rows()) : buffer.block(0, 0, sum.rows(), weights.rows());
        read_block(matrix_, across ? k : i, across ? i : k, tile);
        const Factor<T> factor(tile, across, adjoint);
        if (norms.empty()) return multiply(factor, weights, sum, Update::kAdd);
        multiply_and_measure(factor, weights.data(), term.data(), squares.data());
        sum.parts() += term.row_range(0, sum.rows()).parts();
        norms.row_range(i, sum.rows()).array() += squares.row_range(0, sum.rows()).array();
      };
      // Tiles are taken in the order of memory.
      for (Index j = across ? first : 0; j < (across ? first + count : matrix_.cols); j += wide) {
        checkpoint();
        for (Index i = across ? 0 : first; i < (across ? matrix_.rows : first + count); i += tall) {
          across ? add_tile(j, i) : add_tile(i, j);
        }
      }
    });
  }

  // False, with nothing done, unless x is sparse enough that reading its columns beats a pass over them all.
  bool apply_to_sparse(In<T> x, Out<T> y) const {
    List<Index> support;
    List<T> values;
    for (Index j = 0; j < x.rows(); ++j) {
      if (x[j] == T{0}) continue;
      if (std::ssize(support) > x.rows() / (transposed_ ? 32 : 2)) return false;
      support.push_back(j);
      values.push_back(x[j]);
    }
    set_zero(y);
    const Matrix<T> panel(y.rows(), std::min<Index>(32, panel_width<T>(y.rows())));
    for (Index first = 0; first < std::ssize(support); first += panel.cols()) {
      const Out<T> held = panel.col_range(0, std::min(panel.cols(), std::ssize(support) - first));
      columns(Indices(support).subspan(first, held.cols()), held);
      multiply_vector<T>(held, &values[first], y.data(), Update::kAdd);
    }
    return true;
  }

  RawMatrix matrix_;
  bool transposed_;
};

}  // namespace

template <class T>
OperatorPtr<T> make_streamed(const RawMatrix& matrix, bool transposed) {
  return std::make_shared<Streamed<T>>(matrix, transposed);
}

#define ARGAND_INSTANTIATE(T) template OperatorPtr<T> make_streamed<T>(const RawMatrix&, bool);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
