#include "argand/linear/gram_factors.hpp"

#include <algorithm>
#include <string>

#include "argand/kernels/cholesky.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/linear/floors.hpp"

namespace argand {
namespace {

constexpr double kUnfactored = -1;                // the shift that stands for the Gram matrix itself
constexpr int kFewestSlots = 3, kMostSlots = 32;  // matrices that are kept, whatever their size
constexpr int kDampingGrowth = 8;                 // from one failed factorisation to the next

// The matrices asked for most recently. Each depends on its key alone, so dropping one changes no answer.
template <class T>
class Shelf {
 public:
  std::shared_ptr<const Matrix<T>> find(Side side, In<Real<T>> weights, double shift, Index order,
                                        FunctionRef<void(Out<T>)> fill) {
    const std::shared_ptr<Slot> slot = take(side, weights, shift, order);
    const std::scoped_lock making(slot->making);
    if (slot->matrix.empty()) {
      require_gram_memory<T>(order);
      auto made = Matrix<T>::padded(order, order);
      fill(made);
      slot->matrix = std::move(made);
    }
    return {slot, &slot->matrix};
  }

 private:
  struct Slot {
    Side side{};
    double shift = 0;
    Matrix<Real<T>> weights;
    SetupLock making;
    Matrix<T> matrix;
  };

  std::shared_ptr<Slot> take(Side side, In<Real<T>> weights, double shift, Index order) {
    const std::scoped_lock lock(finding_);
    const auto found = std::ranges::find_if(slots_, [&](const auto& slot) {
      return slot->side == side && slot->shift == shift && slot->weights.size() == weights.size() &&
             std::equal(weights.data(), weights.data() + weights.size(), slot->weights.data());
    });
    if (found != slots_.end()) {
      std::rotate(found, found + 1, slots_.end());
      return slots_.back();
    }
    constexpr Index kBudget = 100'000'000;
    const Index bytes = (order * order + weights.size()) * static_cast<Index>(sizeof(T));
    if (std::ssize(slots_) >= std::clamp<Index>(kBudget / bytes, kFewestSlots, kMostSlots))
      slots_.erase(slots_.begin());
    const auto& slot = slots_.emplace_back(std::make_shared<Slot>());
    slot->side = side;
    slot->shift = shift;
    slot->weights = copy_of(weights);
    return slot;
  }

  std::mutex finding_;
  std::vector<std::shared_ptr<Slot>> slots_;  // the latest last
};

template <class T>
Shelf<T>& shelf_of(const Prepared<T>& a) {
  return *a.cached("gram factors", 0, [] { return std::make_unique<Shelf<T>>(); });
}

}  // namespace

template <class T>
bool worth_factoring(const Operator<T>& a) {
  constexpr double kSmall = 512;
  constexpr double kProductsPerSolve = 20;
  const auto order = static_cast<double>(std::min(a.rows(), a.cols()));
  return a.dense() || (order <= kSmall && square(order) <= kProductsPerSolve * a.structure().cost);
}

template <class T>
void require_gram_memory(Index order) {
  const std::string side = std::to_string(order);
  require_memory(2 * square(static_cast<double>(order)) * sizeof(T),
                 "a " + side + " x " + side + " Gram matrix and its Cholesky factor",
                 "Use method=\"auto\", which needs no such matrix.");
}

template <class T>
void factor_shifted(In<T> gram, double shift, In<Real<T>> diagonal, Out<T> l) {
  const Index order = gram.rows();
  Damping damping{.share = 0, .second = kStepRounding * kEpsilon<T>, .growth = kDampingGrowth, .limit = 1};
  const auto fill = [&] {
    for (Index j = 0; j < order; ++j) {
      std::fill_n(&l(0, j), j, T{0});
      std::copy_n(&gram(j, j), order - j, &l(j, j));
      l(j, j) = static_cast<Real<T>>(std::real(gram(j, j)) + shift * (diagonal.empty() ? 1 : diagonal[j]));
    }
  };
  if (!damped_cholesky(l, damping, fill)) scale(std::numeric_limits<double>::quiet_NaN(), l, l);
}

template <class T>
std::shared_ptr<const Matrix<T>> shared_gram(const Prepared<T>& a, Side side, In<Real<T>> weights) {
  if (side == Side::kColumns) {
    return shelf_of(a).find(side, {}, kUnfactored, a.cols(), [&](Out<T> out) { a.op().column_gram(out); });
  }
  return shelf_of(a).find(side, weights, kUnfactored, a.rows(), [&](Out<T> out) { a.op().row_gram(weights, out); });
}

template <class T>
std::shared_ptr<const Matrix<T>> shared_factor(const Prepared<T>& a, Side side, In<Real<T>> weights, double shift) {
  const auto gram = shared_gram(a, side, weights);
  return shelf_of(a).find(side, weights, shift, gram->rows(), [&](Out<T> out) {
    factor_shifted(*gram, shift, side == Side::kColumns ? weights : In<Real<T>>(), out);
  });
}

#define ARGAND_INSTANTIATE(T)                                                                   \
  template bool worth_factoring(const Operator<T>&);                                            \
  template void require_gram_memory<T>(Index);                                                  \
  template void factor_shifted(In<T>, double, In<Real<T>>, Out<T>);                             \
  template std::shared_ptr<const Matrix<T>> shared_gram(const Prepared<T>&, Side, In<Real<T>>); \
  template std::shared_ptr<const Matrix<T>> shared_factor(const Prepared<T>&, Side, In<Real<T>>, double);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
