// Times each dense kernel beside Eigen's, on the shapes that the solvers give it. Run it with `make bench-kernels`.
#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <cstdio>
#include <ctime>

#include "argand/kernels/cholesky.hpp"
#include "argand/kernels/gram_schmidt.hpp"
#include "argand/kernels/lu.hpp"
#include "argand/kernels/products.hpp"
#include "argand/kernels/vectors.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {
namespace {

constexpr int kRounds = 5;              // more are steadier on a busy machine, and take longer
constexpr double kRoundSeconds = 2e-3;  // long enough to hide the cost of reading the clock

template <class T>
using Plain = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>;
template <class T>
using Mapped = Eigen::Map<Plain<T>>;
using Work = FunctionRef<void()>;

template <class T>
Mapped<T> mapped(Out<T> a) {
  return {a.data(), a.rows(), a.cols()};
}

template <class T>
Matrix<T> random(Index rows, Index cols) {
  Matrix<T> a(rows, cols);
  fill_random(a, rows + cols);
  return a;
}

double seconds(Work work, int repeats) {
  const auto now = [] {
    timespec time{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
  };
  const double start = now();
  for (int k = 0; k < repeats; ++k) work();
  return (now() - start) / repeats;
}

// Prints the best of alternating runs.
template <class T>
void race(const char* kernel, Index rows, Index cols, Work ours, Work eigens) {
  const int repeats = 1 + static_cast<int>(kRoundSeconds / seconds(ours, 2));
  double our_best = kInfinity;
  double eigens_best = kInfinity;
  for (int round = 0; round < kRounds; ++round) {
    our_best = std::min(our_best, seconds(ours, repeats));
    eigens_best = std::min(eigens_best, seconds(eigens, repeats));
  }
  std::printf("%-16s %7s%-3zu %4td x %-4td %10.2f us   Eigen/ours %.2f\n", kernel, kIsComplex<T> ? "complex" : "float",
              8 * sizeof(T), rows, cols, 1e6 * our_best, eigens_best / our_best);
}

template <class T>
void products(Index m, Index n) {
  constexpr Index kBatch = 32;
  const Index k = std::min<Index>(n, 128);  // the size of a working set
  const auto a = random<T>(m, n), x = random<T>(n, kBatch), y = random<T>(m, kBatch);
  const Matrix<T> ax(m, kBatch), ahy(n, kBatch), gram(k, k), turned(k, m);
  const Out<T> set = a.col_range(0, k);
  race<T>(
      "A x", m, n, [&] { multiply(a, x.col(0), ax.col(0)); },
      [&] { mapped(ax).col(0).noalias() = mapped(a) * mapped(x).col(0); });
  race<T>(
      "A^H y", m, n, [&] { multiply(adjoint_of(a), y.col(0), ahy.col(0)); },
      [&] { mapped(ahy).col(0).noalias() = mapped(a).adjoint() * mapped(y).col(0); });
  race<T>(
      "A^H Y", m, n, [&] { multiply(adjoint_of(a), y, ahy); },
      [&] { mapped(ahy).noalias() = mapped(a).adjoint() * mapped(y); });
  race<T>(
      "Gram", m, k, [&] { multiply_lower(adjoint_of(set), set, gram); },
      [&] { mapped(gram).template triangularView<Eigen::Lower>() = mapped(set).adjoint() * mapped(set); });
  race<T>("adjoint copy", m, k, [&] { copy_adjoint(set, turned); }, [&] { mapped(turned) = mapped(set).adjoint(); });
}

template <class T>
void triangles(Index n) {
  const auto a = random<T>(2 * n, n), b = random<T>(n, n);
  const Matrix<T> gram(n, n), l(n, n), x(n, n);
  multiply(adjoint_of(a), a, gram);
  const auto factor = mapped(l);
  const auto lower = factor.template triangularView<Eigen::Lower>();
  const auto from = [](In<T> start, Out<T> out) { return copy(start, out), out; };
  race<T>(
      "Cholesky", n, n, [&] { (void)cholesky(from(gram, l)); },
      [&] {
        auto own = mapped(from(gram, l));
        Eigen::internal::llt_inplace<T, Eigen::Lower>::blocked(own);
      });
  race<T>(
      "L^-H L^-1 b", n, 1, [&] { cholesky_solve(l, from(b.col(0), x.col(0))); },
      [&] {
        auto own = mapped(from(b.col(0), x.col(0)));
        lower.solveInPlace(own.col(0));
        lower.adjoint().solveInPlace(own.col(0));
      });
  race<T>(
      "B L^-H", n, n, [&] { solve_right(l, from(b, x)); },
      [&] { lower.adjoint().template solveInPlace<Eigen::OnTheRight>(mapped(from(b, x))); });
}

template <class T>
void factorisations(Index m, Index n) {
  const auto a = random<T>(m, n);
  List<Index> order;
  const Index side = std::min(m, n);
  race<T>(
      "LU", m, side, [&] { (void)lu(copy_of(a.col_range(0, side)), Matrix<T>(side, side), order); },
      [&] {
        const auto own = copy_of(a.col_range(0, side));
        List<int> swaps(m + 1);
        Eigen::internal::partial_lu_impl<T, Eigen::ColMajor, int>::blocked_lu(m, side, own.data(), m, swaps.data(),
                                                                              swaps[m]);
      });
  // Priorities select Gram-Schmidt. Without them the factors are Eigen's, with Q formed.
  const List<double> equal(n, 1);
  race<T>(
      "Gram-Schmidt", m, n, [&] { pivoted_qr(copy_of(a), kEpsilon<T>, {equal.data(), n}); },
      [&] { pivoted_qr(copy_of(a), kEpsilon<T>); });
}

template <class T>
void compare() {
  for (const auto& [m, n] : {std::pair{8, 128}, {64, 256}, {400, 1000}}) products<T>(m, n);
  for (const Index n : {12, 48, 120, 400}) triangles<T>(n);
  if constexpr (std::is_same_v<T, Wide<T>>) {
    for (const auto& [m, n] : {std::pair{64, 32}, {400, 120}, {500, 400}}) factorisations<T>(m, n);
  }
}

}  // namespace
}  // namespace argand

int main() {
  const argand::Call one_thread(1, [] {});
  argand::compare<double>();
  argand::compare<std::complex<float>>();
  argand::compare<std::complex<double>>();
}
