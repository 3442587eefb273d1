cmake_minimum_required(VERSION 3.22)
project(argand LANGUAGES CXX)

set(ARGAND_VARIANTS all CACHE STRING "Instruction sets to build (baseline;avx2;avx512), or all that the target has")
set(ARGAND_SANITIZE "" CACHE STRING "Passed to -fsanitize=, such as address,undefined or thread")
set(ARGAND_SANITIZE_ONLY "" CACHE STRING "The sources to instrument, separated by spaces. Empty: all")
set(ARGAND_PYTHRAN_DIR "" CACHE PATH "The pythran package, which supplies xsimd. Empty: ask Python")
set(ARGAND_CORE_DIR "" CACHE PATH "A build folder whose numerical core is linked in. Empty: compile the core")
option(ARGAND_STATIC_LIBSTDCXX "Link a private copy of GCC's C++ library into each module" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(Threads REQUIRED)

# Sets `result` to where a file of a PyPI distribution lies, for the interpreter that builds.
function(locate result distribution path)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
            "from importlib.metadata import distribution as d; print(d('${distribution}').locate_file('${path}'))"
    OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  file(TO_CMAKE_PATH "${found}" found)
  set(${result} "${found}" PARENT_SCOPE)
endfunction()

locate(eigen_hint cmeel-eigen cmeel.prefix/share/eigen3/cmake)
locate(pybind11_hint pybind11 pybind11/share/cmake/pybind11)
find_package(Eigen3 REQUIRED CONFIG HINTS "${eigen_hint}")
find_package(pybind11 REQUIRED CONFIG HINTS "${pybind11_hint}")

if(ARGAND_VARIANTS STREQUAL "all")
  set(ARGAND_VARIANTS baseline)
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64)$" AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
    list(APPEND ARGAND_VARIANTS avx2 avx512)
  endif()
endif()

if(MSVC)
  set(common_flags /bigobj /utf-8 /Zc:preprocessor)
  # Since Visual Studio 2022 17.10, locking a std::mutex crashes in an older msvcp140.dll, which Python or another
  # package may have loaded first. This macro is Microsoft's way back to the constructor that suits every version.
  add_compile_definitions(_DISABLE_CONSTEXPR_MUTEX_CONSTRUCTOR)
  set(avx2_flags /arch:AVX2)
  set(avx512_flags /arch:AVX512)
else()
  # Never -ffast-math: NaN must propagate, and the certificates rely on IEEE rounding.
  set(common_flags -Wall -Wextra -fno-math-errno -fno-trapping-math)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # GCC 12 reports its own AVX-512 intrinsics as uninitialised.
    list(APPEND common_flags -fcx-limited-range -ffp-contract=fast -Wno-maybe-uninitialized -Wno-uninitialized -Wno-psabi)
    # The compiler collects its garbage from 512 MB on, which few files reach. The code is the same, and comes sooner.
    list(APPEND common_flags --param=ggc-min-heapsize=524288)
  endif()
  set(avx2_flags -march=x86-64-v3)
  set(avx512_flags -march=x86-64-v4 -mprefer-vector-width=512)
  # Code that is not vectorised gains nothing from -O3, and the bindings do no arithmetic at all.
  set(portable_flags -O2)
  set(binding_flags -O1)
endif()

# Only the inner loops are compiled for each instruction set. The rest is compiled once, for the baseline, and
# cannot include xsimd. Each module links all of it, and only one module is ever imported.
include(tools/vector_sources.cmake)
find_vector_sources(vector_sources "${PROJECT_SOURCE_DIR}/cpp")
file(GLOB_RECURSE portable_sources CONFIGURE_DEPENDS cpp/argand/*.cpp)
file(GLOB_RECURSE headers CONFIGURE_DEPENDS cpp/argand/*.hpp)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${portable_sources} ${headers})
list(REMOVE_ITEM portable_sources ${vector_sources})
file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)

if(ARGAND_SANITIZE)
  set(sanitize_flags -fsanitize=${ARGAND_SANITIZE} -fno-sanitize-recover=all -O1 -g1)
  add_link_options(-fsanitize=${ARGAND_SANITIZE})
  if(ARGAND_SANITIZE_ONLY)
    # The other files keep the objects of an ordinary build. Scratch memory must know, so that it reuses no block.
    separate_arguments(instrumented UNIX_COMMAND "${ARGAND_SANITIZE_ONLY} cpp/argand/runtime/memory.cpp")
    if(instrumented MATCHES "cpp/bindings/")
      list(APPEND binding_flags ${sanitize_flags})
      list(FILTER instrumented EXCLUDE REGEX "^cpp/bindings/")
    endif()
    set_source_files_properties(${instrumented} PROPERTIES COMPILE_OPTIONS "${sanitize_flags}" SKIP_PRECOMPILE_HEADERS ON)
  else()
    list(APPEND common_flags ${sanitize_flags})
    set(portable_flags "")
  endif()
endif()

add_library(settings INTERFACE)
target_include_directories(settings INTERFACE cpp)
target_link_libraries(settings INTERFACE Eigen3::Eigen Threads::Threads)
target_compile_definitions(settings INTERFACE EIGEN_MPL2_ONLY EIGEN_DONT_PARALLELIZE NOMINMAX)
add_compile_options(${common_flags})
set(common_headers <Eigen/Core> <chrono> <map> <memory> <mutex> <optional> <span>)

# Targets are built in the order of their definition, so those with the longest files come first.
# The bindings are one translation unit, since each would compile the same large part of pybind11 again. So their
# private names must differ from file to file, except for `section`, which this renames in each.
add_library(bindings OBJECT ${binding_sources})
target_link_libraries(bindings PRIVATE settings pybind11::headers Python::Module)
target_compile_options(bindings PRIVATE ${binding_flags})
target_compile_definitions(bindings PRIVATE ARGAND_MODULE=_bindings)
set_target_properties(bindings PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0 UNITY_BUILD_UNIQUE_ID section
                                          UNITY_BUILD_CODE_AFTER_INCLUDE "#undef ARGAND_INSTANTIATE")

# The numerical core includes nothing of Python's, so one build of it serves every version.
if(ARGAND_CORE_DIR)
  include("${ARGAND_CORE_DIR}/core.cmake")
else()
  if(NOT ARGAND_PYTHRAN_DIR)
    locate(ARGAND_PYTHRAN_DIR pythran pythran)
  endif()

  foreach(variant IN LISTS ARGAND_VARIANTS)
    add_library(vector_${variant} OBJECT ${vector_sources})
    target_link_libraries(vector_${variant} PRIVATE settings)
    target_include_directories(vector_${variant} SYSTEM PRIVATE "${ARGAND_PYTHRAN_DIR}")
    target_compile_options(vector_${variant} PRIVATE ${${variant}_flags})
    # Eigen's templates differ between instruction sets, so the linker must not take one for another.
    target_compile_definitions(vector_${variant} PRIVATE Eigen=Eigen_${variant})
    target_precompile_headers(vector_${variant} PRIVATE <xsimd/xsimd.hpp> ${common_headers})
    list(APPEND core_targets vector_${variant})
  endforeach()

  add_library(portable OBJECT ${portable_sources})
  target_link_libraries(portable PRIVATE settings)
  target_compile_options(portable PRIVATE ${portable_flags})
  target_precompile_headers(portable PRIVATE ${common_headers})
  list(APPEND core_targets portable)

  add_custom_target(core)
  add_dependencies(core ${core_targets})
  # What a build with ARGAND_CORE_DIR reads.
  foreach(target IN LISTS core_targets)
    set(objects "$<FILTER:$<TARGET_OBJECTS:${target}>,EXCLUDE,[.][gp]ch$>")
    string(APPEND imports "add_library(${target} OBJECT IMPORTED)\n"
           "set_property(TARGET ${target} PROPERTY IMPORTED_OBJECTS [[${objects}]])\n")
  endforeach()
  get_property(multi_config GLOBAL PROPERTY GENERATOR_IS_MULTI_CONFIG)
  if(NOT multi_config)
    file(GENERATE OUTPUT core.cmake CONTENT "${imports}")
  endif()
endif()

if(ARGAND_STATIC_LIBSTDCXX)
  # A module exports only its entry point, so its libstdc++ never mixes with the system's. libgcc stays shared, because
  # glibc unwinds an exiting thread with it.
  file(CONFIGURE OUTPUT exports.map CONTENT "{ global: PyInit__core_*; PyInit__cpu; local: *; };")
  add_link_options(-static-libstdc++ "LINKER:--version-script=${PROJECT_BINARY_DIR}/exports.map")
  # pybind11 shares its state, and with it C++ exceptions, among all modules that give this the same value.
  target_compile_definitions(settings INTERFACE PYBIND11_STDLIB="libstdcpp_of_argand")
endif()

foreach(variant IN LISTS ARGAND_VARIANTS)
  # Python looks for an entry point with the module's name, and that is all that the bindings have for each.
  file(CONFIGURE OUTPUT entry_${variant}.cpp CONTENT [[
#include <Python.h>
extern "C" PyObject* PyInit__bindings();
PyMODINIT_FUNC PyInit__core_${variant}() { return PyInit__bindings(); }
]])
  Python_add_library(_core_${variant} MODULE WITH_SOABI "${PROJECT_BINARY_DIR}/entry_${variant}.cpp"
                     $<TARGET_OBJECTS:vector_${variant}> $<TARGET_OBJECTS:portable> $<TARGET_OBJECTS:bindings>)
  target_link_libraries(_core_${variant} PRIVATE settings)
  install(TARGETS _core_${variant} DESTINATION argand)
endforeach()

Python_add_library(_cpu MODULE WITH_SOABI cpp/probe/cpu.cpp)
install(TARGETS _cpu DESTINATION argand)
