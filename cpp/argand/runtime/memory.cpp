#include "argand/runtime/memory.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <new>

#ifdef _WIN32
#include <windows.h>
#else
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>
#endif

namespace argand {
namespace {

constexpr std::size_t kLine = 64;
constexpr std::size_t kSmallest = 256;
constexpr std::size_t kHugePage = std::size_t{2} << 20;
constexpr std::size_t kKeptBetweenCalls = std::size_t{32} << 20;
constexpr int kClassesPerOctave = 4;
constexpr int kClasses = 48 * kClassesPerOctave;

// Reuse would hide overruns and stale pointers from the sanitizer.
#ifdef __SANITIZE_ADDRESS__
constexpr bool kReuse = false;
#else
constexpr bool kReuse = true;
#endif

// Lies in the cache line before the bytes handed out.
struct Header {
  void* base;
  std::size_t mapped;  // bytes of a mapping of its own, or 0 where it came from malloc
  Header* next;
  int size_class;
};

constexpr std::size_t class_bytes(int size_class) {
  return (kSmallest / kClassesPerOctave * (kClassesPerOctave + size_class % kClassesPerOctave))
         << (size_class / kClassesPerOctave);
}

int class_of(std::size_t bytes) {
  if (bytes <= kSmallest) return 0;
  const int octave = static_cast<int>(std::bit_width((bytes - 1) / kSmallest)) - 1;
  const std::size_t steps = ((bytes - 1) / (kSmallest / kClassesPerOctave)) >> octave;
  return octave * kClassesPerOctave + static_cast<int>(steps) - kClassesPerOctave + 1;
}

std::atomic<std::int64_t> allocations{0};

Header* allocate(int size_class, std::size_t bytes) {
  const auto serial = static_cast<std::size_t>(allocations.fetch_add(1, std::memory_order_relaxed));
  std::size_t alignment = kLine;
  std::size_t offset = 0;
  std::size_t mapped = 0;
  void* base = nullptr;
#ifdef MADV_HUGEPAGE
  if (kReuse && bytes >= kHugePage) {
    // Huge pages spare most page faults. The offset keeps equally long vectors out of each other's cache sets.
    alignment = kHugePage;
    offset = serial % 16 * 67 * kLine;
    mapped = bytes + offset + kLine + alignment;
    base = mmap(nullptr, mapped, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (base == MAP_FAILED) throw std::bad_alloc();
    madvise(base, mapped, MADV_HUGEPAGE);
  }
#endif
  if (mapped == 0) base = std::malloc(bytes + kLine + alignment);
  if (base == nullptr) throw std::bad_alloc();
  offset += (alignment - reinterpret_cast<std::uintptr_t>(base) % alignment) % alignment;
  return new (static_cast<char*>(base) + offset) Header{base, mapped, nullptr, size_class};
}

void deallocate(Header* header) noexcept {
#ifdef MADV_HUGEPAGE
  if (header->mapped != 0) {
    munmap(header->base, header->mapped);
    return;
  }
#endif
  std::free(header->base);
}

// Trivially destructible, so that a block released while its thread exits still finds it.
struct Shelf {
  std::array<Header*, kClasses> idle;
  std::size_t bytes;
  bool closed;

  Header* take(int size_class) {
    Header* header = idle[size_class];
    idle[size_class] = header->next;
    bytes -= class_bytes(size_class);
    return header;
  }

  // Frees blocks of the classes below `end`, the largest first, until at most `limit` bytes are idle.
  void shed(int end, std::size_t limit) noexcept {
    for (int size_class = end - 1; size_class >= 0 && bytes > limit; --size_class) {
      while (idle[size_class] != nullptr && bytes > limit) deallocate(take(size_class));
    }
  }
};

thread_local Shelf shelf{};

struct ShelfCloser {
  ~ShelfCloser() {
    shelf.shed(kClasses, 0);
    shelf.closed = true;
  }
};

std::string gigabytes(double bytes) {
  std::array<char, 40> text{};
  std::snprintf(text.data(), text.size(), "%.1f GB", bytes / 1e9);
  return text.data();
}

}  // namespace

void* acquire_block(std::size_t bytes) {
  const int wanted = class_of(bytes);
  if (wanted >= kClasses - kClassesPerOctave) throw std::bad_alloc();
  Shelf& own = shelf;
  for (int size_class = wanted; size_class < wanted + kClassesPerOctave; ++size_class) {
    if (own.idle[size_class] != nullptr) return reinterpret_cast<char*>(own.take(size_class)) + kLine;
  }
  // A workspace that grows leaves its smaller selves behind.
  own.shed(wanted, kKeptBetweenCalls / 4);
  return reinterpret_cast<char*>(allocate(wanted, kReuse ? class_bytes(wanted) : bytes)) + kLine;
}

void release_block(void* block) noexcept {
  if (block == nullptr) return;
  auto* header = reinterpret_cast<Header*>(static_cast<char*>(block) - kLine);
  Shelf& own = shelf;
  if (!kReuse || own.closed) {
    deallocate(header);
    return;
  }
  if (own.bytes == 0) {
    thread_local const ShelfCloser closer;
  }
  header->next = std::exchange(own.idle[header->size_class], header);
  own.bytes += class_bytes(header->size_class);
}

void trim_blocks(int sharers) noexcept { shelf.shed(kClasses, kKeptBetweenCalls / std::max(sharers, 1)); }

std::int64_t system_allocations() { return allocations.load(); }

double group_memory_limit(const std::string& membership, const std::string& root) {
  double limit = kInfinity;
  std::ifstream lines(membership);
  std::string number;
  std::string controllers;  // empty in version 2
  std::string group;
  while (std::getline(lines, number, ':') && std::getline(lines, controllers, ':') && std::getline(lines, group)) {
    if (!controllers.empty() && ("," + controllers + ",").find(",memory,") == std::string::npos) continue;
    // Every ancestor limits it too. A container often sees its own group as the root.
    group += '/';
    for (auto end = group.find('/'); end != std::string::npos; end = group.find('/', end + 1)) {
      std::string path = controllers.empty() ? root : root + "/memory";
      path.append(group, 0, end).append(controllers.empty() ? "/memory.max" : "/memory.limit_in_bytes");
      if (double bytes = 0; std::ifstream(path) >> bytes && bytes > 0) limit = std::min(limit, bytes);
    }
  }
  return limit;
}

double memory_limit() {
#ifdef _WIN32
  MEMORYSTATUSEX status{sizeof(MEMORYSTATUSEX)};
  GlobalMemoryStatusEx(&status);
  return static_cast<double>(status.ullTotalPhys);
#else
  double limit = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGE_SIZE));
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    rlimit bound{};
    if (getrlimit(resource, &bound) == 0) limit = std::min(limit, static_cast<double>(bound.rlim_cur));
  }
  return std::min(limit, group_memory_limit("/proc/self/cgroup", "/sys/fs/cgroup"));
#endif
}

bool fits_in_memory(double bytes) { return bytes < 1e8 || bytes < 0.75 * memory_limit(); }

void require_memory(double bytes, std::string_view what, std::string_view advice) {
  if (fits_in_memory(bytes)) return;
  throw TooLarge(std::string(what) + " would need " + gigabytes(bytes) + ", and this process can have " +
                 gigabytes(memory_limit()) + " in all. " + std::string(advice));
}

}  // namespace argand
