#include "argand/linear/prepared.hpp"

#include "argand/kernels/vectors.hpp"
#include "argand/operators/algebra.hpp"
#include "argand/operators/panels.hpp"

namespace argand {
namespace {

// Sizes within this factor of 1 need no scaling: solvers take their fourth powers and stay far inside T's range.
template <class T>
constexpr double kComfortable = sizeof(Real<T>) == 4 ? 0x1p8 : 0x1p40;

// Within this factor of 1, the squared norms of columns up to a million times shorter are still accurate.
template <class T>
constexpr double kSquarable = sizeof(Real<T>) == 4 ? 0x1p36 : 0x1p400;

bool within(double size, double factor) { return size < factor && size * factor > 1; }

// Calls visit(first, panel) on consecutive panels of all the columns.
template <class T, class Visit>
void scan_columns(const Operator<T>& a, const Visit& visit) {
  for_each_panel<T>(a.rows(), a.cols(), [&](Index first, Out<T> panel) {
    a.column_range(first, panel);
    visit(first, panel);
  });
}

// The root mean square of the columns' norms, from random products with a few dozen entries at least.
template <class T>
double typical_norm(const Operator<T>& a) {
  const Structure& known = a.structure();
  if (known.isometry > 0) return std::sqrt(known.isometry);
  if (known.coisometry > 0)
    return std::sqrt(known.coisometry * static_cast<double>(a.rows()) / static_cast<double>(a.cols()));
  constexpr Index kFewestEntries = 32;
  const Matrix<T> probe(a.cols(), ceil_div(kFewestEntries, a.rows()));
  const Matrix<T> image(a.rows(), probe.cols());
  fill_random(probe, 1);
  a.apply(probe, image);
  const double unit = unit_for(largest_part(image));
  scale(1 / unit, image, image);
  return unit * norm(image) / norm(probe);
}

}  // namespace

double unit_for(double size) {
  int exponent = 0;
  if (std::isfinite(size)) std::frexp(size, &exponent);
  return std::ldexp(1.0, std::clamp(exponent, -1020, 1020));
}

template <class T>
void Prepared<T>::correlate(In<T> y, Out<T> x) const {
  if (!surveyed_.load(std::memory_order_acquire)) {
    const std::scoped_lock lock(surveying_);
    if (!surveyed_) {
      survey_ = take_survey(y, x);
      surveyed_ = true;
      if (survey_.unit == 1) return;
    }
  }
  if (!y.empty()) survey_.op->adjoint(y, x);
}

template <class T>
typename Prepared<T>::Survey Prepared<T>::take_survey(In<T> y, Out<T> x) const {
  Survey found{a_, 1, 0, Matrix<Real<T>>(a_->cols())};
  const Out<Real<T>> norms = found.squared_norms;
  const bool known = a_->adjoint_and_norms(y, x, norms);
  double size = known ? std::sqrt(largest_part(norms)) : typical_norm(*a_);
  const bool remeasure = known && !within(size, kSquarable<T>);
  if (remeasure) {
    size = 0;
    scan_columns(*a_, [&](Index /*first*/, In<T> panel) {
      const double largest = largest_part(panel);
      if (!std::isfinite(largest)) throw NotFinite();
      size = std::max(size, largest);
    });
  }
  if (!std::isfinite(size)) throw NotFinite();
  if (size > 0 && !within(size, kComfortable<T>)) {
    found.unit = unit_for(size);
    found.op = make_scaled(a_, 1 / found.unit);
    if (known && !remeasure) scale(1 / square(found.unit), norms, norms);
  }
  if (remeasure) {
    scan_columns(*found.op, [&](Index first, In<T> panel) {
      for (Index j = 0; j < panel.cols(); ++j) norms[first + j] = static_cast<Real<T>>(squared_norm(panel.col(j)));
    });
  }
  found.magnitude = known ? std::sqrt(largest_part(norms)) : size / found.unit;
  if (!known) found.squared_norms = {};
  return found;
}

template <class T>
void Prepared<T>::columns(Indices which, Out<T> out) const {
  which.empty() ? op().column_range(0, out) : op().columns(which, out);
  for (Index k = 0; k < out.cols() && !knows_norms(); ++k) {
    if (norm(out.col(k)) <= kColumnNoise * epsilon() * magnitude()) set_zero(out.col(k));
  }
}

template <class T>
const Gram<T>& Prepared<T>::gram() const {
  const Operator<T>& a = op();
  return cached("normal", 0, [&] { return a.gram({}); });
}

template <class T>
const void* Prepared<T>::find(const char* name, Index key, FunctionRef<std::shared_ptr<void>()> make) const {
  std::unique_lock finding(finding_);
  Entry& entry = cache_[{name, key}];
  finding.unlock();
  const std::scoped_lock making(entry.making);
  if (!entry.value) entry.value = make();
  return entry.value.get();
}

ARGAND_FOR_EACH_SCALAR(ARGAND_CLASS, Prepared)

}  // namespace argand
