#include "argand/operators/grams.hpp"

#include "argand/kernels/vectors.hpp"

namespace argand {
namespace {

// The mean of the map's eigenvalues, from one random vector.
template <class T>
double mean_eigenvalue(const Gram<T>& gram, Index size) {
  const Matrix<T> probe(size);
  const Matrix<T> image(size);
  fill_random(probe, 0);
  gram.apply(probe, image);
  return dot(probe, image) / squared_norm(probe);
}

// out += factor times `shape` scaled to a mean of 1. An empty shape is flat.
template <class R>
void add_shape(double factor, In<R> shape, Out<R> out) {
  const double mean = shape.empty() ? 0 : shape.array().template cast<double>().mean();
  if (mean > 0) return combine(1, out, factor / mean, shape, out);
  out.array() += static_cast<R>(factor);
}

// The grid of the spectra, or none if there is no spectrum or their grids differ.
template <class T>
Shape shared_grid(const std::vector<Gram<T>>& grams) {
  Shape grid;
  for (const Gram<T>& gram : grams) {
    if (gram.spectrum.empty()) continue;
    if (!grid.empty() && gram.grid != grid) return {};
    grid = gram.grid;
  }
  return grid;
}

template <class T>
bool any_profile(const std::vector<Gram<T>>& grams) {
  return std::ranges::any_of(grams, [](const Gram<T>& gram) { return !gram.profile.empty(); });
}

template <class T>
bool all_diagonal(const std::vector<Gram<T>>& grams) {
  return std::ranges::all_of(grams, &Gram<T>::diagonal);
}

}  // namespace

template <class T>
Grams<T> grams_of(const std::vector<OperatorPtr<T>>& blocks, In<Real<T>> weights) {
  auto grams = std::make_shared<std::vector<Gram<T>>>();
  Index first = 0;
  for (const auto& block : blocks) {
    grams->push_back(block->gram(weights.empty() ? weights : weights.row_range(first, block->rows())));
    first += block->rows();
  }
  return grams;
}

// The sum of the bounds is loose wherever the blocks see different things, so it leaves the bound to be measured.
template <class T>
Gram<T> sum_of(const Grams<T>& grams, Index size) {
  using R = Real<T>;
  const auto product = [grams](In<T> x, Out<T> out) {
    const Matrix<T> term(x.rows(), x.cols());
    for (std::size_t k = 0; k < grams->size(); ++k) {
      (*grams)[k].apply(x, k == 0 ? out : Out<T>(term));
      if (k > 0) combine(1, out, 1, term, out);
    }
  };
  Gram<T> whole{.apply = product, .diagonal = all_diagonal(*grams), .grid = shared_grid(*grams)};
  whole.bound = whole.diagonal ? 1 : 0;
  whole.profile = zeros<R>(any_profile(*grams) ? size : 0);
  whole.spectrum = zeros<R>(whole.grid.empty() ? 0 : size);
  if (whole.profile.empty() && whole.spectrum.empty()) return whole;
  for (const Gram<T>& gram : *grams) {
    if (whole.diagonal) {
      combine(1, whole.profile, 1, gram.profile, whole.profile);
      continue;
    }
    const double mean = mean_eigenvalue(gram, size);
    if (!whole.profile.empty()) add_shape<R>(mean, gram.profile, whole.profile);
    if (!whole.spectrum.empty()) add_shape<R>(mean, gram.spectrum, whole.spectrum);
  }
  return whole;
}

template <class T>
Gram<T> describe_diagonal(const std::vector<Gram<T>>& grams, Indices starts) {
  using R = Real<T>;
  const Index count = std::ssize(grams);
  const auto [least, most] = std::ranges::minmax_element(grams, {}, &Gram<T>::bound);
  const bool bounded = least->bound > 0;
  Gram<T> whole{.apply = {}, .bound = bounded ? most->bound : 0, .diagonal = all_diagonal(grams)};
  whole.profile = Matrix<R>(any_profile(grams) ? starts.back() : 0);
  for (Index k = 0; k < count && !whole.profile.empty(); ++k) {
    const Out<R> own = whole.profile.row_range(starts[k], starts[k + 1] - starts[k]);
    const double share = bounded ? grams[k].bound / whole.bound : 1;
    grams[k].profile.empty() ? void(own.array() = static_cast<R>(share)) : scale(share, grams[k].profile, own);
  }
  const Shape grid = shared_grid(grams);
  if (grid.empty() || std::ranges::any_of(grams, [](const Gram<T>& gram) { return gram.spectrum.empty(); }))
    return whole;
  const auto mean = zeros<R>(starts[1]);
  for (const Gram<T>& gram : grams) add_shape<R>(1, gram.spectrum, mean);
  repeat_spectrum(mean, grid, count, whole);
  return whole;
}

template <class T>
void repeat_spectrum(In<Real<T>> spectrum, const Shape& grid, Index count, Gram<T>& whole) {
  whole.grid = grid;
  if (count > 1) whole.grid.insert(whole.grid.begin(), count);
  whole.spectrum = Matrix<Real<T>>(count * spectrum.rows());
  for (Index k = 0; k < count; ++k) copy(spectrum, whole.spectrum.row_range(k * spectrum.rows(), spectrum.rows()));
}

#define ARGAND_INSTANTIATE(T)                                                  \
  template Grams<T> grams_of(const std::vector<OperatorPtr<T>>&, In<Real<T>>); \
  template Gram<T> sum_of(const Grams<T>&, Index);                             \
  template Gram<T> describe_diagonal(const std::vector<Gram<T>>&, Indices);    \
  template void repeat_spectrum(In<Real<T>>, const Shape&, Index, Gram<T>&);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
