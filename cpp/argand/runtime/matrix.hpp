// Column-major matrices: In reads, Out writes, Matrix owns. Each converts to those before it, so kernels deduce their
// scalar type from any of them. A vector is a matrix of one column.
#pragma once

#include <Eigen/Core>
#include <utility>

#include "argand/runtime/memory.hpp"
#include "argand/runtime/types.hpp"

namespace argand {

template <class Element>
using EigenArray = Eigen::Array<Element, Eigen::Dynamic, 1>;

template <class T>
class In {
 public:
  In() = default;
  In(const T* data, Index rows, Index cols = 1) : In(data, rows, cols, rows) {}
  In(const T* data, Index rows, Index cols, Index stride) : data_(data), rows_(rows), cols_(cols), stride_(stride) {}

  Index rows() const { return rows_; }
  Index cols() const { return cols_; }
  Index stride() const { return stride_; }
  Index size() const { return rows_ * cols_; }
  bool empty() const { return size() == 0; }
  bool contiguous() const { return stride_ == rows_ || cols_ <= 1; }

  const T* data() const { return data_; }
  const Real<T>* reals() const { return reinterpret_cast<const Real<T>*>(data_); }
  const T& operator[](Index i) const { return data_[i]; }
  const T& operator()(Index i, Index j) const { return data_[i + j * stride_]; }

  In block(Index i, Index j, Index rows, Index cols) const { return {data_ + i + j * stride_, rows, cols, stride_}; }
  In col(Index j) const { return block(0, j, rows_, 1); }
  In col_range(Index first, Index count) const { return block(0, first, rows_, count); }
  In row_range(Index first, Index count) const { return block(first, 0, count, cols_); }

  // The same memory with real and imaginary parts as rows of their own.
  In<Real<T>> as_real() const { return {reals(), rows_ * kParts<T>, cols_, stride_ * kParts<T>}; }

  // Eigen arrays over all the entries, or all their real parts and imaginary parts. They must be contiguous.
  auto array() const { return Eigen::Map<const EigenArray<T>>(data_, size()); }
  auto parts() const { return as_real().array(); }

 private:
  const T* data_ = nullptr;
  Index rows_ = 0;
  Index cols_ = 0;
  Index stride_ = 0;
};

template <class T>
class Out : public In<T> {
 public:
  Out() = default;
  Out(T* data, Index rows, Index cols = 1) : In<T>(data, rows, cols) {}
  Out(T* data, Index rows, Index cols, Index stride) : In<T>(data, rows, cols, stride) {}

  T* data() const { return const_cast<T*>(In<T>::data()); }
  Real<T>* reals() const { return reinterpret_cast<Real<T>*>(data()); }
  T& operator[](Index i) const { return data()[i]; }
  T& operator()(Index i, Index j) const { return data()[i + j * this->stride()]; }

  Out block(Index i, Index j, Index rows, Index cols) const { return writable(In<T>::block(i, j, rows, cols)); }
  Out col(Index j) const { return writable(In<T>::col(j)); }
  Out col_range(Index first, Index count) const { return writable(In<T>::col_range(first, count)); }
  Out row_range(Index first, Index count) const { return writable(In<T>::row_range(first, count)); }
  Out<Real<T>> as_real() const { return writable(In<T>::as_real()); }

  auto array() const { return Eigen::Map<EigenArray<T>>(data(), this->size()); }
  auto parts() const { return as_real().array(); }

 private:
  template <class U>
  static Out<U> writable(In<U> view) {
    return {const_cast<U*>(view.data()), view.rows(), view.cols(), view.stride()};
  }
};

// Uninitialised, in scratch memory (see memory.hpp): cheap enough to declare inside a loop.
template <class T>
class Matrix : public Out<T> {
 public:
  Matrix() = default;
  explicit Matrix(Index rows, Index cols = 1) : Matrix(rows, cols, rows) {}
  Matrix(Matrix&& other) noexcept { swap(other); }
  Matrix(const Matrix&) = delete;
  Matrix& operator=(const Matrix&) = delete;
  Matrix& operator=(Matrix&& other) noexcept {
    swap(other);
    return *this;
  }
  ~Matrix() { release_block(this->data()); }

  // Not contiguous: every column starts on a cache line, and neighbouring ones fall in different cache sets.
  static Matrix padded(Index rows, Index cols) {
    constexpr Index kLine = 64 / sizeof(T);
    return Matrix(rows, cols, (ceil_div(rows, kLine) | 1) * kLine);
  }

  void swap(Matrix& other) noexcept { std::swap(static_cast<Out<T>&>(*this), static_cast<Out<T>&>(other)); }

 private:
  Matrix(Index rows, Index cols, Index stride)
      : Out<T>(static_cast<T*>(acquire_block(sizeof(T) * static_cast<std::size_t>(stride * cols))), rows, cols,
               stride) {}
};

}  // namespace argand
