// The operator of one problem of a family: diag(mask) A without the rows that the mask excludes, and with 0 in the held
// columns. Leaving rows out keeps facts such as A A^H = I, which rows of zeros would spoil.
#pragma once

#include "argand/engines/family/family.hpp"

namespace argand {

template <class T>
class Member : Pinned {
 public:
  // Once `deadline` is so far past that no solve would start, the operator is 0, which takes no pass over A.
  Member(const Family<T>& family, Index number, Clock::time_point deadline);

  const Prepared<T>& a() const { return *a_; }

  // Whether b and the dual point must go through the next two.
  bool masked() const { return !mask_.empty(); }

  // The kept rows of mask * b.
  Matrix<T> gather(const Strided<T>& b) const;

  // whole = `part` in the kept rows, and 0 in the others.
  void scatter(In<T> part, Out<T> whole) const;

 private:
  // The rows of one block that are kept, counted within it, and its part of the mask. Both are empty without a mask.
  struct Kept {
    Indices rows;
    In<double> mask;
  };

  void find_kept_rows();
  Kept kept_in(Index block) const;
  void prepare(Index number);
  OperatorPtr<T> block(Index matrix, Kept kept);
  OperatorPtr<T> copied(const Operator<T>& whole, Kept kept);
  OperatorPtr<T> composed(OperatorPtr<T> a, Kept kept);
  OperatorPtr<T> zero();

  const Family<T>& family_;
  Matrix<double> factors_;
  In<double> mask_;     // empty if it is all 1
  In<bool> held_;       // empty if none is
  List<Index> rows_;    // those kept, block after block
  List<Index> starts_;  // of each block in rows_, and the end
  std::vector<Matrix<T>> storage_;
  List<std::int64_t> no_entries_;
  std::optional<Prepared<T>> own_;
  const Prepared<T>* a_ = nullptr;
};

}  // namespace argand
