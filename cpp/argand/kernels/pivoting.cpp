// The active-set method of Lawson and Hanson (1974) on a tableau that is swept (Goodnight, 1979) as each variable
// enters or leaves. That costs one update of rank one, where a new factorisation would cost as many as there are
// variables, but it lets rounding errors build up.
#include "argand/kernels/pivoting.hpp"

#include <algorithm>

#include "argand/kernels/simd.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {
namespace {

// The last column holds -z for the variables on the face, and the slope for the others.
class Tableau {
 public:
  Tableau(In<double> hessian, In<double> slope)
      : n_(slope.size()),
        cells_(Matrix<double>::padded(round_up(n_, simd::kLanes<double>), n_ + 2)),
        point_(zeros<double>(n_)),
        on_face_(n_) {
    constexpr double kDamping = 1e-11;  // lets a dependent column enter, and push another out
    face_.reserve(n_);
    set_zero(Out<double>(cells_.data(), cells_.stride() * cells_.cols()));
    copy(hessian, cells_.block(0, 0, n_, n_));
    copy(slope, cells_.block(0, n_, n_, 1));
    for (Index j = 0; j < n_; ++j) cells_(j, j) += kDamping;
  }

  List<Index> search() {
    for (Index entries = 0, j = most_gainful(); j >= 0 && entries < 3 * n_; ++entries, j = most_gainful()) {
      if (n_ > 64) checkpoint();
      sweep(j);
      face_.push_back(j);
      for (Index k = advance(); k >= 0; k = advance()) {
        sweep(k);
        std::erase(face_, k);
      }
    }
    std::ranges::sort(face_);
    return std::move(face_);
  }

 private:
  // The variable off the face whose entry would lower the objective most, or -1.
  Index most_gainful() const {
    Index best = -1;
    double gain = 0;
    for (Index j = 0; j < n_; ++j) {
      const double pull = square(std::min(cells_(j, n_), 0.0));
      if (!(pull > gain * cells_(j, j) && cells_(j, j) > 0) || on_face_[j]) continue;
      gain = pull / cells_(j, j);
      best = j;
    }
    return best;
  }

  // Moves towards the face's minimum. Returns the variable that reached 0 on the way, or -1.
  Index advance() {
    Index blocking = -1;
    double length = 1;
    for (const Index j : face_) {
      const double aim = -cells_(j, n_);
      if (!(aim < 0 && point_[j] < length * (point_[j] - aim))) continue;
      length = point_[j] / (point_[j] - aim);
      blocking = j;
    }
    for (const Index j : face_) point_[j] = j == blocking ? 0 : point_[j] - length * (cells_(j, n_) + point_[j]);
    return blocking;
  }

  // With the pivot's own entry shifted by the sign, one update also gives the pivot's row and column.
  void sweep(Index k) {
    const double sign = on_face_[k] ? -1 : 1;
    on_face_[k] = !on_face_[k];
    const Out<double> cells = cells_;
    const Out<double> pivot = cells.col(n_ + 1);
    const double inverse = 1 / cells(k, k);
    std::copy_n(&cells(0, k), cells.rows(), pivot.data());
    pivot[k] -= sign;
    for (Index j = 0, n = n_; j <= n; ++j) {
      const simd::Pack<double> share((j < n ? pivot[j] : cells(k, n)) * inverse);
      double* column = &cells(0, j);
      for (Index i = 0; i < cells.rows(); i += simd::kLanes<double>)
        simd::store(column + i, xsimd::fnma(simd::load(&pivot[i]), share, simd::load(column + i)));
    }
    cells(k, k) = -inverse;
  }

  Index n_;
  Matrix<double> cells_;
  Matrix<double> point_;
  List<char> on_face_;
  List<Index> face_;
};

}  // namespace

List<Index> guess_positive(In<double> hessian, In<double> slope_at_zero) {
  return Tableau(hessian, slope_at_zero).search();
}

}  // namespace argand
