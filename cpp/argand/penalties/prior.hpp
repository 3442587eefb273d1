// The priors of `argand.priors`: sums of penalties of F x. The dual variable q holds each term's F x in turn.
#pragma once

#include <optional>

#include "argand/kernels/ascent.hpp"
#include "argand/kernels/laplacian.hpp"
#include "argand/kernels/multigrid.hpp"
#include "argand/operators/operator.hpp"
#include "argand/penalties/penalty.hpp"

namespace argand {

// One term. Its kernel may never hold F x.
template <class T>
class PriorTerm : public Interface {
 public:
  // F^H F is `identity` I plus D^H D along each of the `axes`, or else at most that.
  struct Traits {
    Index rows;
    double squared_weights;  // summed over the blocks
    double identity = 0;
    Shape axes{};
    bool periodic = false;
    bool exact = true;          // F^H F is just that, and no weight is 0
    bool ignores_mean = false;  // adding a constant to x leaves the value as it is
    bool scales_steps = false;  // it gives each row a step of its own, where K is factored
    bool concurrent = true;
  };

  explicit PriorTerm(Traits traits) : traits(std::move(traits)) {}

  virtual double value(In<T> x) const = 0;

  // Returns the largest norm of a block before the clip, over its weight. q is 0 wherever the weight is.
  virtual double ascend(In<T> x, const Ascent& ascent, Out<T> q) const = 0;

  // For a term that scales its steps: each row's multiple of rho, for a step of no more than `most`; and its Ascent.
  virtual void scale_steps(In<T> /*x*/, In<T> /*q*/, const Ascent& /*ascent*/, double /*most*/,
                           Out<double> /*scales*/) const {}
  virtual double ascend_by_row(In<T> x, const Ascent& ascent, In<double> /*scales*/, Out<T> q) const {
    return ascend(x, ascent, q);
  }

  // back = F^H q, or with `add` back plus that.
  virtual void adjoint(In<T> q, Out<T> back, bool add) const = 0;

  const Traits traits;
  double factor = 1;  // of the term in the sum
};

template <class T>
using PriorTermPtr = std::unique_ptr<PriorTerm<T>>;

template <class T>
struct PriorTerms {
  static PriorTermPtr<T> wavelets(const Shape& shape, const Shape& axes, std::span<const double> scaling, Index levels,
                                  bool coarse);
  static PriorTermPtr<T> variation(const Shape& shape, const Shape& axes, bool isotropic, bool periodic);
  static PriorTermPtr<T> sparsity(OperatorPtr<T> f, Penalty<T> penalty);
};

// The dual steps: one for each term, and perhaps a multiple of that for each row.
struct Steps {
  std::span<const double> rhos;
  In<double> scales{};
};

// `rhos` has a step for each term. K stands for the sum of rho F^H F, as the terms' traits give it.
template <class T>
class Prior {
 public:
  Prior(const Shape& shape, std::vector<PriorTermPtr<T>> terms);

  const Shape& shape() const { return shape_; }
  Index count() const { return std::ssize(terms_); }
  const PriorTerm<T>& term(Index k) const { return *terms_[k]; }
  Out<T> part(Index k, Out<T> q) const { return q.row_range(starts_[k], terms_[k]->traits.rows); }
  Index rows() const { return starts_.back(); }

  // Whether K holds this term's own F^H F, and the term can take up any change of q.
  bool exact(Index k) const { return exact_[k]; }

  bool concurrent() const {
    return std::ranges::all_of(terms_, [](const auto& term) { return term->traits.concurrent; });
  }

  bool ignores_mean() const {
    return std::ranges::all_of(terms_, [](const auto& term) { return term->traits.ignores_mean || term->factor == 0; });
  }

  // About the squared norm of term k's F.
  double gain(Index k) const;

  // About the squared value of the prior at an image of white noise of norm 1; and term k's part of that.
  double energy() const;
  double energy(Index k) const { return square(terms_[k]->factor) * terms_[k]->traits.squared_weights * gain(k); }

  double value(In<T> x) const;

  // An Ascent on every term, to the limit lam, with back = F^H q. Returns the least lam that q met before the clip.
  double ascend(In<T> x, const Steps& steps, double lam, double relaxation, Out<T> q, Out<T> back) const;

  // The scales of the steps at this iterate, such that K stays below about `most` I.
  Matrix<double> scale_steps(In<T> x, Out<T> q, std::span<const double> rhos, double lam, double most) const;

  void adjoint(Out<T> q, Out<T> back) const;

  // out = the sum of rho F^H F x itself, over the rows that have a weight.
  void gram(In<T> x, const Steps& steps, Out<T> out) const;

  // The multiple of I in K, and whether that is all of it.
  double identity(std::span<const double> rhos) const;
  bool diagonal() const { return !laplacian_; }

  // x = (shift I + K)^+ x
  void solve(double shift, std::span<const double> rhos, Out<T> x) const;

  // What stands for the inverse of mu diag(profile) + shift I + K, for a positive shift.
  Multigrid<Real<T>> uneven_solver(double mu, In<Real<T>> profile, double shift, std::span<const double> rhos) const;

  // Adds the eigenvalues of a circulant that is at least K, on the image's grid.
  void add_spectrum(std::span<const double> rhos, Out<Real<T>> spectrum) const;

  // x = its part that the differences in K do not see.
  void average(Out<T> x) const { laplacian_->average(x.as_real()); }

 private:
  List<double> factors(std::span<const double> rhos) const;

  Shape shape_;
  std::vector<PriorTermPtr<T>> terms_;
  std::vector<Index> starts_{0};
  std::vector<bool> exact_;
  Shape axes_;  // along which any term takes differences
  std::vector<typename Multigrid<Real<T>>::Axis> grid_;
  std::optional<Laplacian<Real<T>>> laplacian_;
};

}  // namespace argand
