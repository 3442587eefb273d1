// An operator together with what solves have worked out about it. Threads, right-hand sides and calls share it.
#pragma once

#include <atomic>
#include <cmath>
#include <map>
#include <mutex>
#include <stdexcept>
#include <string>

#include "argand/linear/floors.hpp"
#include "argand/operators/operator.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {

// The operator holds NaN or infinity. Python finds out where.
struct NotFinite : std::runtime_error {
  NotFinite() : std::runtime_error("the operator holds NaN or infinity") {}
};

// The power of two that brings a positive `size` into [1/2, 1); 1 for 0. Dividing by it is exact.
double unit_for(double size);

template <class T>
class Prepared {
 public:
  // `kept`: it will serve later calls, so work that only pays over many solves is worth doing.
  Prepared(OperatorPtr<T> a, bool kept) : a_(std::move(a)), kept_(kept) {}

  // x = op()^H y. The first call also checks and measures the operator, in the same pass where it can.
  void correlate(In<T> y, Out<T> x) const;

  // The caller's operator divided by unit(): a power of two, which is 1 unless squares would leave T's range.
  const Operator<T>& op() const { return *survey().op; }
  const OperatorPtr<T>& shared_op() const { return survey().op; }
  double unit() const { return survey().unit; }

  // The squared norms of op()'s columns, where one pass gives them. Otherwise a typical column stands for each.
  bool knows_norms() const { return !survey().squared_norms.empty(); }
  double squared_length(Index column) const {
    return knows_norms() ? survey_.squared_norms[column] : square(magnitude());
  }
  double length(Index column) const { return std::sqrt(squared_length(column)); }
  In<Real<T>> known_squared_norms() const { return survey().squared_norms; }

  // The norm of op()'s longest column where those are known, and otherwise of a typical one.
  double magnitude() const { return survey().magnitude; }

  // What stands for eps in the error of a product.
  double epsilon() const { return std::max(kEpsilon<T>, a_->structure().accuracy / kProductError); }

  // The same for a floor that excuses an error. Only products that are about as good as rounding may claim one.
  double floor_epsilon() const { return epsilon() <= std::max(kEpsilon<T>, kNearlyExact) ? epsilon() : 0; }

  // The share of a product's error that may lie along a given vector of this size. Rounding points nowhere in
  // particular, but an approximation may.
  double alignment(Index size) const { return epsilon() > kEpsilon<T> ? 1 : 2 / std::sqrt(static_cast<double>(size)); }

  // out = those columns of op(), or all of them if `which` is empty, for a factorisation. That would take rounding
  // error for a direction, so a computed column that is no longer than its error is 0.
  void columns(Indices which, Out<T> out) const;

  // op()^H op()
  const Gram<T>& gram() const;

  Index rows() const { return a_->rows(); }
  Index cols() const { return a_->cols(); }
  bool concurrent() const { return a_->structure().concurrent; }

  // About how many solves will share this, given those of the present call.
  Index expected_solves(Index problems) const { return kept_ ? std::max<Index>(1000, problems) : problems; }

  // The value stored under (name, key), made by `make` if this is the first to ask. Others who ask meanwhile wait.
  // It must depend on the operator and the key alone, so that a call's answer does not depend on earlier calls.
  template <class Make>
  const auto& cached(const char* name, Index key, const Make& make) const {
    using Value = decltype(make());
    return *static_cast<const Value*>(find(name, key, [&] { return std::shared_ptr<void>(new Value(make())); }));
  }

 private:
  struct Survey {
    OperatorPtr<T> op;
    double unit = 1;
    double magnitude = 0;
    Matrix<Real<T>> squared_norms;
  };

  struct Entry {
    SetupLock making;
    std::shared_ptr<void> value;
  };

  const Survey& survey() const {
    if (!surveyed_.load(std::memory_order_acquire)) correlate({}, {});
    return survey_;
  }

  Survey take_survey(In<T> y, Out<T> x) const;
  const void* find(const char* name, Index key, FunctionRef<std::shared_ptr<void>()> make) const;

  OperatorPtr<T> a_;
  bool kept_;
  mutable SetupLock surveying_;
  mutable std::atomic<bool> surveyed_{false};
  mutable Survey survey_;
  mutable std::mutex finding_;
  mutable std::map<std::pair<std::string_view, Index>, Entry> cache_;
};

}  // namespace argand
