// A level filters its first axis into two slabs at a time, and finishes those along the other axes while they are in
// cache, so it passes over memory once. Every array here has the strides of the whole signal.
#include "argand/operators/kinds.hpp"

#include "argand/kernels/columns.hpp"
#include "argand/kernels/filter_bank.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/operators/grid.hpp"

namespace argand {
namespace {

// A block whose low-pass corner may lie in another array, since that corner belongs to the next level.
template <class T>
struct Block {
  Block(T* data) : rest(data), corner(data) {}
  Block(T* rest, T* corner) : rest(rest), corner(corner) {}

  // `low`: the step stays within the corner.
  Block step(Index offset, bool low) const { return {rest + offset, (low ? corner : rest) + offset}; }

  T* rest;
  T* corner;
};

struct Line {
  Index offset;
  bool low;
};

struct Level {
  Shape halves;
  std::vector<std::vector<Line>> slabs;  // for each axis but the last, the lines that share one index along it
};

Level level_of(const Shape& shape, Index level) {
  Level result{shape, std::vector<std::vector<Line>>(shape.size() - 1)};
  for (Index& length : result.halves) length >>= level + 1;
  for (Index axis = std::ssize(shape) - 2; axis >= 0; --axis) {
    if (axis + 2 == std::ssize(shape)) {
      result.slabs[axis].push_back({0, true});
      continue;
    }
    const Index half = result.halves[axis + 1];
    for (Index i = 0; i < 2 * half; ++i) {
      for (const Line& line : result.slabs[axis + 1]) {
        result.slabs[axis].push_back({i * size_of(shape, axis + 2) + line.offset, line.low && i < half});
      }
    }
  }
  return result;
}

Structure describe(const Shape& shape, Index taps) {
  const auto axes = std::ssize(shape);
  const double all_levels = 1 / (1 - std::ldexp(1.0, -static_cast<int>(axes)));
  return {.cost = 0.5 * all_levels * static_cast<double>(size_of(shape) * axes * (taps + 2)),
          .coisometry = 1,
          .isometry = 1};
}

template <class T>
class Wavelet final : public Operator<T> {
 public:
  Wavelet(const Shape& shape, std::span<const double> scaling, Index levels)
      : Operator<T>(size_of(shape), size_of(shape), describe(shape, std::ssize(scaling))),
        shape_(shape),
        scaling_(scaling.begin(), scaling.end()),
        analysis_(scaling, false),
        synthesis_(scaling, true) {
    for (Index level = 0; level < levels; ++level) levels_.push_back(level_of(shape, level));
  }

  void apply(In<T> x, Out<T> y) const override { run<true>(x, y); }
  void adjoint(In<T> y, Out<T> x) const override { run<false>(y, x); }

  OperatorPtr<Narrow<T>> in_single() const override {
    return make_wavelet<Narrow<T>>(shape_, scaling_, std::ssize(levels_));
  }

  bool adjoint_and_norms(In<T> y, Out<T> x, Out<Real<T>> squared_norms) const override {
    Operator<T>::adjoint_and_norms(y, x, squared_norms);
    squared_norms.array() = 1;
    return true;
  }

 private:
  template <bool Synthesis>
  void run(In<T> from, Out<T> to) const {
    const Index count = std::ssize(levels_);
    if (count == 0) return copy(from, to);
    for_each_column(from.cols(), this->structure().cost, [&](Index j) {
      const T* const input = from.col(j).data();
      T* const output = to.col(j).data();
      const std::array<Matrix<T>, 2> spare{Matrix<T>(from.rows() / 2), Matrix<T>(from.rows() / 4)};
      const auto approximation = [&](Index level) { return spare[level % 2].data(); };
      for (Index k = 0; k < count; ++k) {
        const Index level = Synthesis ? count - 1 - k : k;
        const bool coarsest = level == count - 1;
        if constexpr (Synthesis) {
          filter<true>(levels_[level], 0, {input, coarsest ? input : approximation(level)},
                       level == 0 ? output : approximation(level - 1));
        } else {
          filter<false>(levels_[level], 0, level == 0 ? input : approximation(level - 1),
                        {output, coarsest ? output : approximation(level)});
        }
      }
    });
  }

  // Along `axis` and all later ones.
  template <bool Synthesis>
  void filter(const Level& level, Index axis, Block<const T> from, Block<T> to) const {
    const FilterBank<T>& bank = Synthesis ? synthesis_ : analysis_;
    const Index half = level.halves[axis];
    if (axis + 1 == std::ssize(shape_)) {
      return Synthesis ? bank.synthesise(from.corner, from.rest + half, half, to.rest)
                       : bank.analyse(from.rest, half, to.corner, to.rest + half);
    }
    const Index stride = size_of(shape_, axis + 1);
    const Index run = level.halves.back();
    const std::vector<Line>& lines = level.slabs[axis];
    parallel_ranges(half, ceil_div(kGrain / 16, run * std::ssize(lines)), 1, [&](Index first, Index count) {
      const auto slabs = Matrix<T>::padded(stride, 2);
      std::array<Index, kMostTaps> where;
      std::array<typename FilterBank<T>::Inputs, 2> inputs;  // of the two halves of a line
      for (Index k = first; k < first + count; ++k) {
        bank.find_inputs(k, half, where.data());
        for (const auto [offset, low] : lines) {
          for (Index t = 0; t < bank.taps(); ++t) {
            const Block<const T> source = from.step(where[t] * stride + offset, low && where[t] < half);
            inputs[0][t] = source.corner;
            inputs[1][t] = source.rest + run;
          }
          for (const Index h : {0, 1})
            bank.mix(inputs[h], run, &slabs(offset + h * run, 0), &slabs(offset + h * run, 1));
        }
        const auto places = bank.outputs(k, half);
        for (const Index s : {0, 1}) {
          filter<Synthesis>(level, axis + 1, slabs.col(s).data(), to.step(places[s] * stride, places[s] < half));
        }
      }
    });
  }

  Shape shape_;
  std::vector<double> scaling_;
  FilterBank<T> analysis_;
  FilterBank<T> synthesis_;
  std::vector<Level> levels_;
};

}  // namespace

template <class T>
OperatorPtr<T> make_wavelet(const Shape& shape, std::span<const double> scaling, Index levels) {
  return std::make_shared<Wavelet<T>>(shape, scaling, levels);
}

#define ARGAND_INSTANTIATE(T) template OperatorPtr<T> make_wavelet<T>(const Shape&, std::span<const double>, Index);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
