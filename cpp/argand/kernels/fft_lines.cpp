#include "argand/kernels/fft_lines.hpp"

#include "argand/kernels/fft.hpp"
#include "argand/kernels/fft_butterflies.hpp"
#include "argand/kernels/vectors.hpp"

namespace argand::fft {
namespace {

constexpr int kLargestPrime = 83;  // beyond it Bluestein's convolution is faster than a butterfly of quadratic cost
constexpr Index kAhead = 2;        // butterflies, by which distant inputs are fetched early
constexpr int kMostBits = simd::kRegisters == 32 ? 4 : 3;  // a butterfly of 2^kMostBits stays in registers

// Empty if n has a prime factor that is too large.
std::vector<int> radices_of(Index n) {
  std::vector<int> radices;
  int bits = std::countr_zero(static_cast<std::size_t>(n));
  n >>= bits;
  for (auto stages = static_cast<int>(ceil_div(bits, kMostBits)); stages > 0; --stages) {
    radices.push_back(1 << (bits / stages));
    bits -= bits / stages;
  }
  for (int prime = 3; prime <= kLargestPrime; prime += 2) {
    for (; n % prime == 0; n /= prime) radices.push_back(prime);
  }
  if (radices.empty()) radices.push_back(1);
  return n == 1 ? radices : std::vector<int>{};
}

// The least length from n up that is fast, and that can be split into two lengths which fill registers.
Index convenient_length(Index n) {
  const Index unit = n > 1024 ? 64 : 16;
  Index best = std::numeric_limits<Index>::max();
  for (const Index odd : {1, 3, 5, 7, 9, 15, 25, 45}) {
    Index length = unit * odd;
    while (length < n) length *= 2;
    best = std::min(best, length);
  }
  return best;
}

// Returns the pointer, and moves it on. Hiding its value stops GCC from keeping a pointer for every leg of a
// butterfly, which spills and costs more than the arithmetic.
template <class C>
ARGAND_INLINE C* advance(C*& pointer, Index step) {
  C* const old = pointer;
  pointer += step;
#ifdef __GNUC__
  asm("" : "+r"(pointer));
#endif
  return old;
}

// Radix 0 stands for any odd one. The last stage has no twiddles; it scales, and stores in natural order.
template <int Radix, bool Last, class R>
void run_stage(const Stage<R>& stage, In<std::complex<R>> x, Out<std::complex<R>> y, Direction direction, R scale) {
  using C = std::complex<R>;
  const int radix = Radix > 0 ? Radix : stage.radix;
  const Index span = Last ? 1 : stage.span;
  const Index width = x.rows();
  const Index from_stride = x.stride();
  const Index to_stride = y.stride();
  const Index from_leg = span * from_stride;
  const Index to_leg = (Last ? stage.blocks : span) * to_stride;
  const Pack<R> turn = direction == Direction::kForward ? simd::alternate<R>(1, -1) : simd::alternate<R>(-1, 1);
  const C* const roots = stage.roots.data();
  // The processor does not fetch ahead from one page to the next, and here each entry may lie in a page of its own.
  const Index fetched_until = from_stride * sizeof(C) >= 4096 ? span - kAhead : 0;
  for (Index block = 0, blocks = stage.blocks; block < blocks; ++block) {
    const C* from = &x(0, block * radix * span);
    C* to = &y(0, Last ? stage.places[block] : block * radix * span);
    const C* twiddles = stage.twiddles[static_cast<int>(direction)].data();
    for (Index j = 0; j < span; ++j, from += from_stride, to += to_stride, twiddles += Last ? 0 : radix - 1) {
      for (Index i = 0; i < width; i += simd::kComplexLanes<R>) {
        const auto finish = [&](int k, Pack<R> z) {
          return Last ? z * scale : k == 0 ? z : simd::times(z, twiddles[k - 1]);
        };
        std::array<Pack<R>, (Radix > 0 ? Radix : kLargestPrime)> z;
        const C* source = from + i;
        C* target = to + i;
        for (int k = 0; k < radix && j < fetched_until; ++k)
          simd::prefetch(source + kAhead * from_stride + k * from_leg);
        ARGAND_UNROLL
        for (int k = 0; k < radix; ++k) z[k] = simd::load(advance(source, from_leg));
        if constexpr (Radix == 0 || Radix % 2 == 1) {
          odd_butterfly(radix, z.data(), roots, turn,
                        [&](int k, Pack<R> value) { simd::store(target + k * to_leg, finish(k, value)); });
        } else {
          even_butterfly<Radix>(z.data(), turn);
          ARGAND_UNROLL
          for (int k = 0; k < Radix; ++k) simd::store(advance(target, to_leg), finish(k, z[k]));
        }
      }
    }
  }
}

template <bool Last, class R>
auto* kernel_for(int radix) {
  switch (radix) {
    case 2:
      return run_stage<2, Last, R>;
    case 3:
      return run_stage<3, Last, R>;
    case 4:
      return run_stage<4, Last, R>;
    case 5:
      return run_stage<5, Last, R>;
    case 7:
      return run_stage<7, Last, R>;
    case 8:
      return run_stage<8, Last, R>;
    case 16:
      return run_stage<1 << kMostBits, Last, R>;
    default:
      return run_stage<0, Last, R>;
  }
}

// y = x with column j multiplied by factors[j], which are conjugated for the backward direction.
template <class R>
void modulate(const std::vector<std::complex<R>>& factors, Direction direction, In<std::complex<R>> x,
              Out<std::complex<R>> y) {
  const R sign = direction == Direction::kForward ? 1 : -1;
  for (Index j = 0; j < std::ssize(factors); ++j) {
    const Pack<R> real(factors[j].real());
    const Pack<R> imaginary(sign * factors[j].imag());
    for (Index i = 0; i < x.rows(); i += simd::kComplexLanes<R>) {
      simd::store(&y(i, j), simd::times(simd::load(&x(i, j)), real, imaginary));
    }
  }
}

}  // namespace

template <class R>
Chirp<R>::Chirp(Index n) : chirp(n), spectrum(convenient_length(2 * n - 2)) {
  const Index length = std::ssize(spectrum);
  const Roots roots(2 * n);
  for (Index k = 0, squared = 0; k < n; squared = (squared + 2 * k + 1) % (2 * n), ++k) {
    chirp[k] = static_cast<std::complex<R>>(roots(squared));
    spectrum[k] = spectrum[k == 0 ? 0 : length - k] = std::conj(chirp[k]);
  }
  const Out<std::complex<R>> kernel(spectrum.data(), length);
  Fft<R>({length}).forward(kernel, kernel, 1 / static_cast<double>(length));
}

template <class R>
Lines<R>::Lines(Index length) {
  const std::vector<int> radices = radices_of(length);
  if (radices.empty()) {
    chirp_ = std::make_unique<Chirp<R>>(length);
    padded_ = std::make_unique<Lines>(std::ssize(chirp_->spectrum));
    return;
  }
  const Roots roots(length);
  std::vector<Index> places{0};
  for (const int radix : radices) {
    const Index blocks = std::ssize(places);
    Stage<R>& stage = stages_.emplace_back(Stage<R>{radix, blocks, length / blocks / radix});
    for (Index k = 0; k < radix && radix % 2 == 1; ++k) stage.roots.emplace_back(roots(length / radix * k));
    if (stage.span == 1) {
      stage.places = std::move(places);
      break;
    }
    for (Index j = 0; j < stage.span; ++j) {
      for (Index k = 1; k < radix; ++k) {
        stage.twiddles[1].push_back(std::conj(stage.twiddles[0].emplace_back(roots(blocks * j * k))));
      }
    }
    std::vector<Index> finer(blocks * radix);
    for (Index k = 0; k < blocks * radix; ++k) finer[k] = places[k / radix] + k % radix * blocks;
    places = std::move(finer);
  }
}

template <class R>
void Lines<R>::transform(In<C> x, Out<C> y, Direction direction, R scale) const {
  if (chirp_) return convolve(x, y, direction, scale);
  const Matrix<C> work(x.rows(), x.cols());
  for (std::size_t k = 0; k + 1 < stages_.size(); ++k) {
    kernel_for<false, R>(stages_[k].radix)(stages_[k], x, work, direction, scale);
    x = work;
  }
  kernel_for<true, R>(stages_.back().radix)(stages_.back(), x, y, direction, scale);
}

template <class R>
void Lines<R>::convolve(In<C> x, Out<C> y, Direction direction, R scale) const {
  const Matrix<C> work(x.rows(), std::ssize(chirp_->spectrum));
  modulate(chirp_->chirp, direction, x, work);
  set_zero(work.col_range(x.cols(), work.cols() - x.cols()));
  padded_->transform(work, work, Direction::kForward, 1);
  modulate(chirp_->spectrum, direction, work, work);
  padded_->transform(work, work, Direction::kBackward, scale);
  modulate(chirp_->chirp, direction, work, y);
}

ARGAND_FOR_EACH_REAL(ARGAND_STRUCT, Chirp)
ARGAND_FOR_EACH_REAL(ARGAND_CLASS, Lines)

}  // namespace argand::fft
