#include "argand/problems/robust_misfit.hpp"

#include <cmath>

namespace argand {

template <class T>
Misfit<T>::Misfit(In<R> weights, Index rows, Index channels) : weights_(weights), mask_(rows, channels) {
  for (Index i = 0; i < rows && weights.rows() < rows; ++i) labels_.push_back(i / 2);
  for (Index l = 0; l < weights.cols(); ++l) sums_.emplace_back(rows, weights.col(l), labels_);
  for (Index l = 0; l < channels; ++l) {
    const In<R> own = this->weights(l);
    for (Index i = 0; i < rows; ++i) mask_(i, l) = own[sum(l).block_of(i)];
  }
}

template <class T>
double Misfit<T>::value(In<T> r) const {
  double total = 0;
  for (Index l = 0; l < r.cols(); ++l) total += sum(l).value(r.col(l));
  return total;
}

template <class T>
double Misfit<T>::dual_norm(In<T> u) const {
  double largest = 0;
  for (Index l = 0; l < u.cols(); ++l) {
    const double own = sum(l).dual_norm(u.col(l));
    if (own > largest || std::isnan(own)) largest = own;
  }
  return largest;
}

template <class T>
void Misfit<T>::pull(In<T> r, Out<T> u) const {
  const Index step = span();
  for (Index l = 0; l < r.cols(); ++l) {
    for (Index first = 0; first < r.rows(); first += step) {
      const R size = step == 1 ? std::abs(r(first, l)) : std::hypot(std::abs(r(first, l)), std::abs(r(first + 1, l)));
      for (Index i = first; i < first + step; ++i) u(i, l) = size == 0 ? T{0} : r(i, l) / size * mask_(i, l);
    }
  }
}

template <class T>
void Misfit<T>::shrink(In<T> v, double threshold, Out<T> out) const {
  for (Index l = 0; l < v.cols(); ++l) sum(l).shrink(v.col(l), threshold, out.col(l));
}

ARGAND_FOR_EACH_SCALAR(ARGAND_CLASS, Misfit)

}  // namespace argand
