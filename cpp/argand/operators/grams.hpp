// The Gram map of an operator that is made of blocks, from those of the blocks, so that it keeps their fast products
// and what they know of their diagonals and spectra.
#pragma once

#include "argand/operators/operator.hpp"

namespace argand {

template <class T>
using Grams = std::shared_ptr<const std::vector<Gram<T>>>;

// Of blocks that each have their own rows, and their own part of the weights. They must outlive the result.
template <class T>
Grams<T> grams_of(const std::vector<OperatorPtr<T>>& blocks, In<Real<T>> weights);

// The sum of maps of this size.
template <class T>
Gram<T> sum_of(const Grams<T>& grams, Index size);

// All but the product of the maps along a diagonal. `starts` has the start of each, and the end of the last.
template <class T>
Gram<T> describe_diagonal(const std::vector<Gram<T>>& grams, Indices starts);

// Gives `whole` this spectrum for each of `count` images on the grid.
template <class T>
void repeat_spectrum(In<Real<T>> spectrum, const Shape& grid, Index count, Gram<T>& whole);

}  // namespace argand
