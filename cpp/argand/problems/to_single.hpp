// Rounds an answer to single precision. Where that moves the gap by about tol, much depends on which way each entry
// goes, so several roundings are tried.
#pragma once

#include "argand/linear/prepared.hpp"
#include "argand/penalties/penalty.hpp"

namespace argand {

inline constexpr double kPrimalShare = 0.6;  // of tol, that a rounded x may take before other roundings are tried

inline constexpr double kRoundingRoom = 2 * kEpsilon<float>;  // for a dual point, and the weights or mask that limit it

// out = factor x, in the numbers that single precision holds. out may be x.
template <class T>
void round_to_nearest(double factor, In<T> x, Out<T> out) {
  const Matrix<float> single(x.rows() * kParts<T>, x.cols());
  single.array() = (x.parts() * static_cast<Real<T>>(factor)).template cast<float>();
  out.parts() = single.array().template cast<Real<T>>();
}

// How far a rounded point is from being certified.
template <class T>
using Shortfall = std::type_identity_t<FunctionRef<double(In<T>)>>;

// Both round in place, stop at a shortfall of `goal` or less, and otherwise keep the least. They return it.
template <class T>
double round_primal(const Prepared<T>& a, Out<T> x, Shortfall<T> shortfall, double goal);

// u meets the dual constraint, and is shrunk until the rounded point does too, to the floor of single precision.
// `fullness` is the largest share that an entry of u takes of a limit of its own.
template <class T>
double round_dual(const Prepared<T>& a, const Penalty<T>& penalty, double lam, Out<T> u, Shortfall<T> shortfall,
                  double goal, double fullness = 1);

}  // namespace argand
