#include "argand/kernels/multigrid.hpp"

#include "argand/runtime/threads.hpp"

// Compiled for each instruction set, since the compiler vectorises its loops.

namespace argand {
namespace {

constexpr double kDiagonal = 2.5;  // times the sum of c, in Jacobi's diagonal: the usual damping of 4/5
constexpr Index kPiece = 2048;     // reals that stay in the cache between passes

template <class Work>
void for_each_piece(Index size, const Work& work) {
  parallel_ranges(size, kGrain, kPiece, [&](Index start, Index length) {
    for (Index first = start; first < start + length; first += kPiece)
      work(first, std::min(kPiece, start + length - first));
  });
}

template <class Axes>
double sum_of_factors(const Axes& axes) {
  double sum = 0;
  for (const auto& axis : axes) sum += axis.factor;
  return sum;
}

// out += (Jacobi's diagonal - M) y, for the entries from `first` on.
template <class Axes, class R>
void add_remainder(const Axes& axes, In<R> y, Index first, Out<R> out) {
  const Index end = first + out.rows();
  out.array() += static_cast<R>((kDiagonal - 2) * sum_of_factors(axes)) * y.row_range(first, out.rows()).array();
  for (const auto& axis : axes) {
    const auto factor = static_cast<R>(axis.factor);
    const Index last = (axis.length - 1) * axis.stride;
    const Index wrap = axis.periodic ? last : 0;
    const auto add = [&](Index from, Index to, Index before, Index after) {
      R* const __restrict sums = out.data();
      for (Index i = std::max(from, first), stop = std::min(to, end); i < stop; ++i)
        sums[i - first] += factor * (y[i + before] + y[i + after]);
    };
    for (Index start = first - first % (last + axis.stride); start < end; start += last + axis.stride) {
      add(start, start + axis.stride, wrap, axis.stride);
      add(start + axis.stride, start + last, -axis.stride, axis.stride);
      add(start + last, start + last + axis.stride, -axis.stride, -wrap);
    }
  }
}

// Along one axis, which has `length` slabs of `stride` reals in x. With `Add`, the result is added to out.
template <bool Add, class Table, class R>
void transfer(const Table& table, Index length, Index stride, In<R> x, Out<R> out) {
  const Index slabs = std::ssize(table);
  parallel_ranges(out.rows() / stride, ceil_div(kGrain, stride), 1, [&](Index first, Index count) {
    const R* from = &x[first / slabs * length * stride];
    R* __restrict to = &out[first * stride];
    for (Index k = 0, slab = first % slabs; k < count; ++k, to += stride) {
      const auto taps = table[slab];
      for (Index i = 0; i < stride; ++i) {
        R sum = Add ? to[i] : 0;
        for (const auto& [source, weight] : taps) sum += weight * from[source * stride + i];
        to[i] = sum;
      }
      if (++slab == slabs) std::tie(slab, from) = std::pair(0, from + length * stride);
    }
  });
}

}  // namespace

// Each coarse matrix is at least the Galerkin one, P^T M P, by Jensen's inequality: that is what bounds the cycle.
template <class R>
Multigrid<R>::Multigrid(Matrix<R> d, std::vector<Axis> axes) {
  for (bool coarsest = false; !coarsest;) {
    std::erase_if(axes, [](const Axis& axis) { return axis.length == 1 || axis.factor == 0; });
    coarsest = axes.empty();
    Level& level = levels_.emplace_back(Level{axes, std::move(d), {}});
    for (std::size_t k = 0; k < axes.size(); ++k) {
      Axis& axis = axes[k];
      level.halvings.push_back(halve(axis));
      const Index halved = ceil_div(axis.length, 2);
      const bool seam = axis.periodic && axis.length % 2 == 1;  // one coarse difference then spans one fine one
      axis.factor *= std::ldexp(seam ? 0.5 : 0.25, static_cast<int>(axes.size()));
      for (std::size_t j = 0; j < k; ++j) axes[j].stride = axes[j].stride / axis.length * halved;
      axis.length = halved;
    }
    d = coarsen(level, level.inverse);
    level.inverse.array() = (level.inverse.array() + static_cast<R>(kDiagonal * sum_of_factors(level.axes))).inverse();
  }
}

template <class R>
typename Multigrid<R>::Halving Multigrid<R>::halve(const Axis& axis) {
  const Index coarse = ceil_div(axis.length, 2);
  Halving halving{axis.stride, Transfer<4>(coarse), Transfer<2>(axis.length)};
  for (Index i = 0; i < axis.length; ++i) {
    const Index beside = i / 2 + (i % 2 == 0 ? -1 : 1);
    const Index other = axis.periodic ? (beside + coarse) % coarse : std::clamp<Index>(beside, 0, coarse - 1);
    halving.up[i] = {{{i / 2, R{0.75}}, {other, R{0.25}}}};
    for (const auto& [j, weight] : halving.up[i]) {
      auto& tap = *std::ranges::find_if(halving.down[j], [&](auto one) { return one.second == 0 || one.first == i; });
      tap = {i, tap.second + weight};
    }
  }
  return halving;
}

template <class R>
Matrix<R> Multigrid<R>::coarsen(const Level& level, In<R> x) {
  Matrix<R> coarse;
  for (const auto& [stride, down, up] : level.halvings) {
    Matrix<R> next(x.rows() / std::ssize(up) * std::ssize(down));
    transfer<false>(down, std::ssize(up), stride, x, next);
    coarse = std::move(next);
    x = coarse;
  }
  return coarse;
}

// A step of Jacobi's method from 0, the coarse correction, and another step.
template <class R>
void Multigrid<R>::cycle(std::size_t depth, Out<R> x) const {
  const Level& level = levels_[depth];
  const auto divide = [&](Index first, In<R> from, Out<R> to) {
    to.array() = from.array() * level.inverse.row_range(first, from.rows()).array();
  };
  const Matrix<R> held(level.axes.empty() ? 0 : x.rows());
  const Out<R> y = level.axes.empty() ? x : Out<R>(held);
  for_each_piece(x.rows(), [&](Index i, Index count) { divide(i, x.row_range(i, count), y.row_range(i, count)); });
  if (level.axes.empty()) return;
  Matrix<R> r(x.rows());
  for_each_piece(x.rows(), [&](Index first, Index count) {
    r.row_range(first, count).array() = 0;
    add_remainder(level.axes, In<R>(y), first, r.row_range(first, count));
  });
  r = coarsen(level, r);
  cycle(depth + 1, r);
  for (std::size_t k = level.halvings.size() - 1; k > 0; --k) {
    const auto& [stride, down, up] = level.halvings[k];
    Matrix<R> finer(r.rows() / std::ssize(down) * std::ssize(up));
    transfer<false>(up, std::ssize(down), stride, r, finer);
    r = std::move(finer);
  }
  transfer<true>(level.halvings[0].up, std::ssize(level.halvings[0].down), level.halvings[0].stride, r, y);
  for_each_piece(x.rows(), [&](Index first, Index count) {
    add_remainder(level.axes, In<R>(y), first, x.row_range(first, count));
    divide(first, x.row_range(first, count), x.row_range(first, count));
  });
}

ARGAND_FOR_EACH_REAL(ARGAND_CLASS, Multigrid)

}  // namespace argand
