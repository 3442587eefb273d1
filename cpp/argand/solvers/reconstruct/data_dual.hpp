// The dual variable p of the data term, which tends to A x - d, or with a sigma to a multiple of it.
#pragma once

#include "argand/problems/reconstruction.hpp"

namespace argand::reconstruct {

template <class T>
class DataDual : public Interface {
 public:
  // A relaxed proximal step of this length, at the extrapolated point.
  virtual void ascend(In<T> extrapolated, double step, double relaxation) = 0;

  // The data term's curvature in the samples: 1 for a square, and for a constraint its multiplier so far.
  virtual double curvature() const { return 1; }

  // Lets a constraint be tightened by what costs the objective this much, so that x meets the true one sooner.
  virtual void spend(double /*allowance*/) {}

  // p += curvature() A shift, as when x moves by the shift.
  virtual void follow(In<T> shift) = 0;

  // The image whose residual is p, if there is one. It trails x, and swings less widely.
  virtual In<T> image() const { return {}; }

  // h = A^H p
  virtual void correlate(Out<T> h) const = 0;

  // u = -p - A shift. It spoils the shift, which may be empty.
  virtual void write_u(Out<T> shift, Out<T> u) const = 0;
};

// Starts from the residual of x. `correlation` is A^H d. x and the problem must outlive it.
template <class T>
std::unique_ptr<DataDual<T>> make_data_dual(const Reconstruction<T>& problem, In<T> x, Matrix<T> correlation);

// Whether A^H A is a multiple of I, so that the data term is minimised exactly and p is always the residual of x.
template <class T>
bool is_denoising(const Reconstruction<T>& problem) {
  return !problem.sigma && problem.a.op().structure().isometry > 0;
}

}  // namespace argand::reconstruct
