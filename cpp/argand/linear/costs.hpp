// The cost model, by which methods are chosen. Its unit is one multiply-add in a pass over a matrix. It reads no clock,
// so the same call makes the same choices.
#pragma once

#include "argand/operators/operator.hpp"

namespace argand {

// The Gram matrix of `order` vectors of this `length`.
inline double gram_cost(double order, double length) {
  constexpr double kMatrixRate = 6;  // how much faster a multiply-add is in a matrix product than in a pass
  return square(order) * length / 2 / kMatrixRate;
}

inline double cholesky_cost(double order) { return gram_cost(order, order / 3); }

// Of work with A on so many right-hand sides at once.
template <class T>
class Costs {
 public:
  explicit Costs(const Operator<T>& a, Index channels = 1) : a_(a), channels_(static_cast<double>(channels)) {}

  double rows() const { return static_cast<double>(a_.rows()); }
  double cols() const { return static_cast<double>(a_.cols()); }
  double product() const { return a_.structure().cost; }

  // Of a first-order method: one product each way, with the vector work around them.
  double iteration() const { return (2 * product() + kVectorPasses * cols() + kOverhead) * channels_; }

  double fetch(double columns) const {
    const Structure& known = a_.structure();
    return columns * (known.stored ? kGatherPasses * rows() : known.column_cost > 0 ? known.column_cost : product());
  }

  // Least squares on so many columns: by their Gram matrix, and by orthogonalising them.
  double normal_equations(double columns, double factorisations) const {
    return fetch(columns) + gram_cost(columns, rows()) + factorisations * cholesky_cost(columns);
  }
  double orthogonalisation(double columns) const {
    return fetch(columns) + 2 * rows() * columns * std::min(rows(), columns);
  }

  // Whether `auto` may hold so many bytes of dense columns and factors. An operator is matrix-free to save memory.
  bool can_hold(double bytes) const {
    if (a_.dense()) return fits_in_memory(bytes);
    return bytes <= std::max(kModestBytes, product() * sizeof(T)) && fits_in_memory(kNeighbours * bytes);
  }

  // About the most columns that `suit`, where fewer suit if more do.
  template <class Suit>
  Index most_columns(const Suit& suit) const {
    constexpr int kEighthsKept = 7;  // from one try to the next
    Index size = a_.cols();
    while (size > 1 && !suit(static_cast<double>(size))) size = size * kEighthsKept / 8;
    return size;
  }

 private:
  static constexpr double kVectorPasses = 8;
  static constexpr double kGatherPasses = 4;
  static constexpr double kOverhead = 2e3;  // of an iteration's calls, however small the problem
  static constexpr double kModestBytes = 300e6;
  static constexpr double kNeighbours = 8;  // solves that may want as much memory at the same time

  const Operator<T>& a_;
  double channels_;
};

}  // namespace argand
