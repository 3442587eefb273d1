#include "argand/kernels/entrywise.hpp"

#include "argand/kernels/complex_packs.hpp"
#include "argand/runtime/threads.hpp"

namespace argand {

template <class T>
void multiply_entries(In<T> d, bool conjugated, In<T> x, Out<T> out, bool add) {
  using R = Real<T>;
  parallel_ranges(out.rows() * kParts<T>, 2 * kGrain, 16, [&](Index first, Index count) {
    const R* const factors = d.reals() + first;
    const R* const from = x.reals() + first;
    R* const to = out.reals() + first;
    const simd::Pack<R> sign(conjugated ? R{-1} : R{1});
    simd::for_each_pack<R>(count, [=](Index i, auto lanes) {
      const auto product = kIsComplex<T> ? simd::times_signed(lanes.load(from + i), lanes.load(factors + i), sign)
                                         : lanes.load(from + i) * lanes.load(factors + i);
      lanes.store(to + i, add ? product + lanes.load(to + i) : product);
    });
  });
}

#define ARGAND_INSTANTIATE(T) template void multiply_entries(In<T>, bool, In<T>, Out<T>, bool);
ARGAND_FOR_EACH_SCALAR(ARGAND_INSTANTIATE)

}  // namespace argand
