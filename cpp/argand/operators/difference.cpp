#include "argand/kernels/columns.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/operators/grid.hpp"
#include "argand/operators/kinds.hpp"

// Compiled for each instruction set, since the compiler vectorises its loops.

namespace argand {
namespace {

struct Axis {
  Index stride;
  Index period;  // the stride times the length
};

// Calls run(first, count, last) on stretches of [first, end) that lie wholly before the last index along the axis, or
// wholly on it. With `mirrored`, that is after the first index, or on it.
template <class Run>
void for_each_stretch(Axis axis, bool mirrored, Index first, Index end, const Run& run) {
  const Index split = mirrored ? axis.stride : axis.period - axis.stride;
  for (Index start = first - first % axis.period; start < end; start += axis.period) {
    const auto clipped = [&](Index from, Index to, bool edge) {
      from = std::max(from, first);
      to = std::min(to, end);
      if (from < to) run(from, to - from, edge);
    };
    clipped(start, start + split, mirrored);
    clipped(start + split, start + axis.period, !mirrored);
  }
}

template <class T>
class Difference final : public Operator<T> {
 public:
  Difference(const Shape& shape, const Shape& axes, bool periodic)
      : Operator<T>(size_of(shape) * std::ssize(axes), size_of(shape),
                    {.cost = 3 * static_cast<double>(size_of(shape) * std::ssize(axes)),
                     .column_grid = periodic ? shape : Shape{}}),
        periodic_(periodic) {
    for (const Index axis : axes) axes_.push_back({size_of(shape, axis + 1), size_of(shape, axis)});
  }

  void apply(In<T> x, Out<T> y) const override {
    for_each_piece(x.cols(), [&](Index j, Index k, Index first, Index end) {
      const Axis axis = axes_[k];
      for_each_stretch(axis, false, first, end, [&](Index i, Index count, bool edge) {
        auto out = y.block(k * x.rows() + i, j, count, 1).parts();
        if (edge && !periodic_) {
          out = 0;
        } else {
          out = x.block(i + axis.stride - (edge ? axis.period : 0), j, count, 1).parts() -
                x.block(i, j, count, 1).parts();
        }
      });
    });
  }

  void adjoint(In<T> y, Out<T> x) const override {
    for_each_piece(x.cols(), [&](Index j, Index k, Index first, Index end) {
      const Axis axis = axes_[k];
      const In<T> own = y.block(k * x.rows(), j, x.rows(), 1);
      if (k == 0) x.block(first, j, end - first, 1).parts() = 0;
      for_each_stretch(axis, false, first, end, [&](Index i, Index count, bool edge) {
        if (periodic_ || !edge) x.block(i, j, count, 1).parts() -= own.row_range(i, count).parts();
      });
      for_each_stretch(axis, true, first, end, [&](Index i, Index count, bool edge) {
        if (periodic_ || !edge) {
          x.block(i, j, count, 1).parts() += own.row_range(i - axis.stride + (edge ? axis.period : 0), count).parts();
        }
      });
    });
  }

  bool adjoint_and_norms(In<T> y, Out<T> x, Out<Real<T>> squared_norms) const override {
    Operator<T>::adjoint_and_norms(y, x, squared_norms);
    set_zero(squared_norms);
    for (const Axis axis : axes_) {
      for (const bool mirrored : {false, true}) {
        for_each_stretch(axis, mirrored, 0, this->cols(), [&](Index i, Index count, bool edge) {
          if (!edge || (periodic_ && axis.period > axis.stride)) squared_norms.row_range(i, count).array() += 1;
        });
      }
    }
    return true;
  }

 private:
  // Calls work(column, axis, first, end), for all the axes on one cache-sized piece of the signal before the next.
  template <class Work>
  void for_each_piece(Index columns, const Work& work) const {
    constexpr Index kPiece = 1024;
    for_each_column(columns, this->structure().cost, [&](Index j) {
      parallel_ranges(this->cols(), kGrain, 16, [&](Index first, Index count) {
        for (Index i = first; i < first + count; i += kPiece) {
          for (Index k = 0; k < std::ssize(axes_); ++k) work(j, k, i, std::min(i + kPiece, first + count));
        }
      });
    });
  }

  bool periodic_;
  std::vector<Axis> axes_;
};

}  // namespace

template <class T>
OperatorPtr<T> make_difference(const Shape& shape, const Shape& axes, bool periodic) {
  return std::make_shared<Difference<T>>(shape, axes, periodic);
}

#define ARGAND_INSTANTIATE(T) template OperatorPtr<T> make_difference<T>(const Shape&, const Shape&, bool);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
