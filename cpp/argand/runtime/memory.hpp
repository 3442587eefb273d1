// Scratch memory. Each thread keeps the blocks that it frees and hands them out again, so a loop may declare its
// temporaries where it needs them and still reach the system's allocator only on its first pass.
#pragma once

#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "argand/runtime/types.hpp"

namespace argand {

// Uninitialised and aligned to a cache line. Any thread may release it.
void* acquire_block(std::size_t bytes);
void release_block(void* block) noexcept;

// Gives all but a bounded amount of this thread's idle blocks back to the system. `sharers` threads share the bound.
void trim_blocks(int sharers = 1) noexcept;

// How often any thread has had to ask the system for a block.
std::int64_t system_allocations();

// Becomes Python's MemoryError.
struct TooLarge : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// The least limit in bytes of the control groups that the file `membership` names, and of their ancestors under `root`.
double group_memory_limit(const std::string& membership, const std::string& root);

// The bytes that this process can have in all: the machine's, or less by its control groups or its resource limits.
// It reads a few files each time.
double memory_limit();

bool fits_in_memory(double bytes);

// Throws TooLarge, as "<what> would need <size>, ... <advice>", unless `bytes` fit.
void require_memory(double bytes, std::string_view what, std::string_view advice);

template <class T>
struct BlockAllocator {
  using value_type = T;
  BlockAllocator() = default;
  template <class U>
  BlockAllocator(const BlockAllocator<U>& /*other*/) {}
  T* allocate(std::size_t count) { return static_cast<T*>(acquire_block(count * sizeof(T))); }
  void deallocate(T* block, std::size_t /*count*/) noexcept { release_block(static_cast<void*>(block)); }
  bool operator==(const BlockAllocator& /*other*/) const { return true; }
};

// A growing sequence in scratch memory.
template <class T>
using List = std::vector<T, BlockAllocator<T>>;

}  // namespace argand
