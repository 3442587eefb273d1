#include "argand/linear/majorant.hpp"

#include "argand/kernels/lanczos.hpp"
#include "argand/kernels/shrinkage.hpp"
#include "argand/kernels/vectors.hpp"

namespace argand {

template <class T>
Majorant<T>::Majorant(const Gram<T>& gram, Index size) : bound(gram.bound) {
  using R = Real<T>;
  if (const double most = gram.profile.empty() ? 0 : largest_part(gram.profile); most > 0) {
    profile = Matrix<R>(size);
    const auto raised = (gram.profile.array() * static_cast<R>(1 / most)).max(static_cast<R>(kLeastProfile));
    profile.array() = (gram.profile.array() > 0).select(raised, R{0});
    bound *= most;
  }
  if (bound > 0) return;
  const Matrix<R> scales(profile.size());
  scales.array() = profile.array().max(static_cast<R>(kLeastProfile)).rsqrt();
  const auto scaled = [&](In<T> x, Out<T> out) {
    if (scales.empty()) return gram.apply(x, out);
    const Matrix<T> between(size);
    scale_rows(x, scales.data(), false, between);
    gram.apply(between, out);
    scale_rows(out, scales.data(), false, out);
  };
  bound = eigenvalue_bound<T>(scaled, size);
  if (!(bound > 0)) bound = 1;
}

template <class T>
CirculantMajorant<T>::CirculantMajorant(const Gram<T>& gram)
    : circulant(gram.grid), spectrum(copy_of(In<R>(gram.spectrum))) {
  const Index size = spectrum.rows();
  if constexpr (!kIsComplex<T>) {  // a real map treats a frequency and its negative alike
    const Matrix<R> given = copy_of(In<R>(spectrum));
    spectrum = circulant.spectrum_of([&](In<T> x, Out<T> out) { circulant.apply(given, x, out); });
    spectrum.array() = spectrum.array().max(given.array().minCoeff());
  }
  spectrum.array() /= spectrum.array().minCoeff();
  const Matrix<R> scales(size);
  scales.array() = spectrum.array().rsqrt();
  const auto scaled = [&](In<T> x, Out<T> out) {
    const Matrix<T> between(size);
    circulant.apply(scales, x, between);
    gram.apply(between, out);
    circulant.apply(scales, out, out);
  };
  bound = eigenvalue_bound<T>(scaled, size);
  if (!(bound > 0)) bound = 1;
}

ARGAND_FOR_EACH_SCALAR(ARGAND_STRUCT, Majorant)
ARGAND_FOR_EACH_SCALAR(ARGAND_STRUCT, CirculantMajorant)

}  // namespace argand
