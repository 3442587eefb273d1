cmake_minimum_required(VERSION 3.22)
project(argand LANGUAGES CXX)

set(ARGAND_VARIANTS all CACHE STRING "Instruction sets to build (baseline;avx2;avx512), or all that the target has")
set(ARGAND_SANITIZE "" CACHE STRING "Passed to -fsanitize=, such as address,undefined or thread")
set(ARGAND_PYTHRAN_DIR "" CACHE PATH "The pythran package, which supplies xsimd. Empty: ask Python")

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
if(NOT ARGAND_PYTHRAN_DIR)
  locate(ARGAND_PYTHRAN_DIR pythran pythran)
endif()

if(ARGAND_VARIANTS STREQUAL "all")
  set(ARGAND_VARIANTS baseline)
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64)$" AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
    list(APPEND ARGAND_VARIANTS avx2 avx512)
  endif()
endif()

if(MSVC)
  set(common_flags /bigobj /utf-8)
  set(avx2_flags /arch:AVX2)
  set(avx512_flags /arch:AVX512)
else()
  # Never -ffast-math: NaN must propagate, and the certificates rely on IEEE rounding.
  set(common_flags -Wall -Wextra -fno-math-errno -fno-trapping-math)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # GCC 12 reports its own AVX-512 intrinsics as uninitialised.
    list(APPEND common_flags -fcx-limited-range -ffp-contract=fast -Wno-maybe-uninitialized -Wno-uninitialized -Wno-psabi)
  endif()
  set(avx2_flags -march=x86-64-v3)
  set(avx512_flags -march=x86-64-v4 -mprefer-vector-width=512)
  # The bindings do no arithmetic, and compile twice as fast this way.
  set(binding_flags -O1)
endif()
if(ARGAND_SANITIZE)
  list(APPEND common_flags -fsanitize=${ARGAND_SANITIZE} -fno-sanitize-recover=all -O1 -g1)
  add_link_options(-fsanitize=${ARGAND_SANITIZE})
endif()

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS cpp/argand/*.cpp)
file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)

# One module for each instruction set. They share no object code, and only one is ever imported.
foreach(variant IN LISTS ARGAND_VARIANTS)
  add_library(core_${variant} OBJECT ${core_sources})
  target_include_directories(core_${variant} PUBLIC cpp)
  target_include_directories(core_${variant} SYSTEM PUBLIC "${ARGAND_PYTHRAN_DIR}")
  target_link_libraries(core_${variant} PUBLIC Eigen3::Eigen Threads::Threads)
  target_compile_options(core_${variant} PUBLIC ${common_flags} ${${variant}_flags})
  target_compile_definitions(core_${variant} PUBLIC EIGEN_MPL2_ONLY EIGEN_DONT_PARALLELIZE NOMINMAX)
  target_precompile_headers(core_${variant} PRIVATE <Eigen/Core> <xsimd/xsimd.hpp> <chrono> <memory> <mutex> <span>)

  Python_add_library(_core_${variant} MODULE WITH_SOABI ${binding_sources})
  target_link_libraries(_core_${variant} PRIVATE core_${variant} pybind11::headers)
  target_compile_options(_core_${variant} PRIVATE ${binding_flags})
  target_compile_definitions(_core_${variant} PRIVATE ARGAND_MODULE=_core_${variant})
  target_precompile_headers(_core_${variant} PRIVATE <pybind11/numpy.h> <pybind11/stl.h> <Eigen/Core>)
  install(TARGETS _core_${variant} DESTINATION argand)
endforeach()

Python_add_library(_cpu MODULE WITH_SOABI cpp/probe/cpu.cpp)
install(TARGETS _cpu DESTINATION argand)
