// Tells which instruction sets the processor and the operating system support. It is compiled for the baseline, so
// it is safe to import before that is known.
#include <Python.h>

#include <array>
#include <cstdint>

#if defined(_M_X64)
#include <intrin.h>
#elif defined(__x86_64__)
#include <cpuid.h>
#endif

namespace {

#if defined(__x86_64__) || defined(_M_X64)

std::array<std::uint32_t, 4> cpuid(std::uint32_t leaf) {
  std::array<std::uint32_t, 4> registers{};
#if defined(_M_X64)
  __cpuidex(reinterpret_cast<int*>(registers.data()), static_cast<int>(leaf), 0);
#else
  __cpuid_count(leaf, 0, registers[0], registers[1], registers[2], registers[3]);
#endif
  return registers;
}

std::uint32_t saved_registers() {
#if defined(_M_X64)
  return static_cast<std::uint32_t>(_xgetbv(0));
#else
  std::uint32_t low = 0;
  std::uint32_t high = 0;
  // Volatile, or it might be moved ahead of the test that it exists.
  __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
  return low;
#endif
}

bool has(std::uint32_t bits, std::uint32_t wanted) { return (bits & wanted) == wanted; }

// 0 for the baseline, 1 for x86-64-v3, 2 for x86-64-v4.
int level() {
  constexpr std::uint32_t kFmaMovbeOsxsaveAvxF16c = 0x38401000;
  constexpr std::uint32_t kBmi1Avx2Bmi2 = 0x128;
  constexpr std::uint32_t kLzcnt = 0x20;
  constexpr std::uint32_t kAvx512FDqCdBwVl = 0xD0030000;
  constexpr std::uint32_t kYmmState = 0x06;
  constexpr std::uint32_t kZmmState = 0xE6;
  if (cpuid(0)[0] < 7 || !has(cpuid(1)[2], kFmaMovbeOsxsaveAvxF16c) || !has(saved_registers(), kYmmState) ||
      !has(cpuid(7)[1], kBmi1Avx2Bmi2) || !has(cpuid(0x80000001)[2], kLzcnt)) {
    return 0;
  }
  return has(cpuid(7)[1], kAvx512FDqCdBwVl) && has(saved_registers(), kZmmState) ? 2 : 1;
}

#else

int level() { return 0; }

#endif

}  // namespace

PyMODINIT_FUNC PyInit__cpu() {  // NOLINT(bugprone-reserved-identifier): Python fixes the name.
  static PyModuleDef definition{
      PyModuleDef_HEAD_INIT, "_cpu", nullptr, -1, nullptr, nullptr, nullptr, nullptr, nullptr};
  PyObject* created = PyModule_Create(&definition);
  if (created != nullptr && PyModule_AddIntConstant(created, "level", level()) != 0) {
    Py_CLEAR(created);
  }
  return created;
}
