# Every target sets up what it needs, from PyPI, in .venv/ and build/. docs/building.md describes them.

PYTHON ?= python3
VENV ?= .venv
JOBS ?= $(shell nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
ARGS ?=

# The best instruction set of this machine.
FEATURES := $(shell $(CXX) -march=native -dM -E -x c++ /dev/null 2>/dev/null | grep -oE '__AVX(2|512VL)__')
VARIANT ?= $(if $(findstring AVX512VL,$(FEATURES)),avx512,$(if $(findstring AVX2,$(FEATURES)),avx2,baseline))

BIN := $(abspath $(VENV))/bin
PY := "$(BIN)/python"
export PATH := $(BIN):$(PATH)
export CMAKE_BUILD_PARALLEL_LEVEL := $(JOBS)
export PIP_DISABLE_PIP_VERSION_CHECK := 1
export MPLBACKEND := Agg
unexport PYTHONPATH

# All optimised builds share one folder, so a file is compiled once for each instruction set.
RELEASE := -Cbuild-dir=build/release -Ccmake.define.ARGAND_SANITIZE=OFF
INSTALL := $(PY) -m pip install --quiet --no-build-isolation --no-deps --no-cache-dir
PYTEST := OPENBLAS_NUM_THREADS=1 $(PY) -m pytest -q --numprocesses=$(JOBS) --maxprocesses=8 --dist=loadfile

# The core tests leave out what does not depend on how the C++ was compiled.
CORE_TESTS := tests/operators tests/problems tests/contracts tests/properties

SOURCES := $(sort $(shell find cpp -name '*.cpp'))
HEADERS := $(sort $(shell find cpp -name '*.hpp'))
CHANGED = $(shell $(PYTHON) tools/changed_sources.py || echo $(SOURCES))
REPRODUCTIONS := $(sort $(wildcard bench/reproduce_*.py))
GENERATED_DOCS := docs/gallery docs/reference/generated

.PHONY: demo test docs gallery tools dev install lint lint-style lint-tidy tidy-changed sanitize sanitize-changed check-all tsan
.PHONY: bench bench-imaging bench-throughput reproduce bench-quick bench-kernels clean
.DELETE_ON_ERROR:

demo: dev
	$(PY) examples/demo.py

test: install $(VENV)/.test
	$(PYTEST) $(ARGS)
	@set -e; variants=$$($(PY) -c 'from argand._runtime.native import *; print(*set(runnable_variants()) - {SIMD})'); \
	for variant in $$variants; do \
	  echo "The core tests with ARGAND_SIMD=$$variant"; \
	  ARGAND_SIMD=$$variant $(PYTEST) $(ARGS) $(CORE_TESTS); \
	done

dev: $(VENV)/.build
	@echo "Building argand for $(VARIANT). The first time takes a few minutes."
	$(INSTALL) $(RELEASE) -Ccmake.define.ARGAND_VARIANTS=$(VARIANT) .

install: $(VENV)/.build
	@echo "Building argand for every instruction set. The first time takes several minutes."
	$(INSTALL) $(RELEASE) -Ccmake.define.ARGAND_VARIANTS=all .

# Always from nothing, since Sphinx does not warn again about a page that it has already read.
docs: install $(VENV)/.docs
	rm -rf build/html build/doctrees $(GENERATED_DOCS)
	OPENBLAS_NUM_THREADS=1 $(PY) -m sphinx --quiet --fail-on-warning --doctree-dir=build/doctrees docs build/html
	$(PY) tools/check_site.py build/html

# Remakes the gallery's stored pictures of measured data, and what their scripts print.
gallery: install $(VENV)/.test
	$(PY) docs/_ext/entries.py "$(or $(ARGAND_DATA),$(error Set ARGAND_DATA to the folder of the measured data))"

# pip must not run twice at once, so .ci/run installs these before it runs stages side by side.
tools: $(addprefix $(VENV)/.,lint test bench docs)

lint: lint-style lint-tidy

lint-style: $(VENV)/.lint
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	@"$(BIN)/clang-format" --dry-run --Werror $(SOURCES) $(HEADERS)
	$(PY) -m mypy

# $(call tidy,sources)
tidy = $(if $1,$(MAKE) --no-print-directory --silent --keep-going --jobs=$(JOBS) $(1:%=build/tidy/%.ok),echo "No C++ has changed.")

lint-tidy: $(VENV)/.lint
	+@$(call tidy,$(SOURCES))

tidy-changed: $(VENV)/.lint
	+@$(call tidy,$(CHANGED))

# What .ci/run checks only where a change touches it.
check-all: lint-tidy sanitize

SITE = $(shell $(PY) -c 'import sysconfig; print(sysconfig.get_path("platlib"))')
TIDY_FLAGS = -std=c++20 $(if $(filter x86_64,$(shell uname -m)),-march=x86-64-v3) -Icpp -DARGAND_MODULE=_core \
  $(foreach folder,pythran cmeel.prefix/include/eigen3 pybind11/include,-isystem "$(SITE)/$(folder)") \
  -isystem "$(shell $(PY) -c 'import sysconfig; print(sysconfig.get_path("include"))')"

build/tidy/%.ok: % $(HEADERS) .clang-tidy $(VENV)/.lint
	@echo "clang-tidy $<"
	@"$(BIN)/clang-tidy" --quiet $< -- $(TIDY_FLAGS)
	@mkdir -p $(@D) && touch $@

# $(call sanitized,folder,sanitizers,GCC's runtime,pytest's arguments[,sources]). Python itself is not instrumented, so
# the runtime is preloaded, with libstdc++ for it to intercept exceptions. It needs addresses that are not randomised.
# If sources are given, the others are not instrumented, and their objects are those of the optimised build.
define sanitized
	$(INSTALL) --upgrade --target=build/$1/site -Cbuild-dir=$(if $5,build/release,build/$1/cmake) \
	  -Cinstall.strip=false -Ccmake.define.ARGAND_VARIANTS=$(VARIANT) \
	  -Ccmake.define.ARGAND_SANITIZE=$2 $(if $5,-Ccmake.define.ARGAND_SANITIZE_ONLY="$5") .
	$(shell setarch -R true 2>/dev/null && echo setarch -R) env PYTHONPATH="$(CURDIR)/build/$1/site" \
	  LD_PRELOAD="$(shell $(CXX) -print-file-name=$3) $(shell $(CXX) -print-file-name=libstdc++.so)" \
	  ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1 \
	  TSAN_OPTIONS=halt_on_error=1:allocator_may_return_null=1 \
	  $(PYTEST) --capture=sys -m 'not memory and not heavy' $(ARGS) $4
endef
comma := ,

sanitize: $(VENV)/.test
	$(call sanitized,asan,address$(comma)undefined,libasan.so,$(CORE_TESTS))

sanitize-changed: $(VENV)/.test
	$(if $(CHANGED),$(call sanitized,asan,address$(comma)undefined,libasan.so,$(CORE_TESTS),$(CHANGED)),@echo "No C++ has changed.")

tsan: $(VENV)/.test
	$(call sanitized,tsan,thread,libtsan.so,tests/process/test_process.py -k threads)

bench: install $(VENV)/.bench
	$(PY) bench/run.py $(ARGS)

bench-imaging: install $(VENV)/.bench
	$(PY) bench/imaging.py $(ARGS)

bench-throughput: install $(VENV)/.bench
	$(PY) bench/throughput.py $(ARGS)

reproduce: install $(VENV)/.bench
	@set -e; for script in $(REPRODUCTIONS); do echo $$script; $(PY) $$script $(ARGS); done

bench-quick: install $(VENV)/.bench
	@set -e; for script in $(wildcard bench/run.py) bench/imaging.py bench/throughput.py $(REPRODUCTIONS); do echo $$script; $(PY) $$script --quick; done

BENCH_KERNELS := cholesky gram_schmidt lu matrix_matrix matrix_vector vectors

bench-kernels: $(VENV)/.build
	@mkdir -p build
	$(CXX) -std=c++20 -O3 -DNDEBUG -march=native -fno-math-errno -fno-trapping-math -fcx-limited-range \
	  -ffp-contract=fast -pthread -Icpp $(foreach folder,pythran cmeel.prefix/include/eigen3,-isystem "$(SITE)/$(folder)") \
	  bench/kernels.cpp $(BENCH_KERNELS:%=cpp/argand/kernels/%.cpp) cpp/argand/runtime/*.cpp -o build/bench-kernels
	build/bench-kernels

include tools/wheels.mk tools/ports.mk

clean:
	rm -rf build dist wheelhouse out $(GENERATED_DOCS)

$(VENV)/.build: .ci/requirements/build.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("argand needs Python 3.11 or later: set PYTHON")'
	test -x $(PY) || $(PYTHON) -m venv $(VENV)
	$(PY) -m pip install --quiet "pip>=23.1"
	$(PY) -m pip install --quiet --no-compile --requirement $<
	@touch $@

# Naming build.txt again keeps its versions.
ADD = $(PY) -m pip install --quiet --no-compile $(addprefix --requirement=,.ci/requirements/build.txt $(filter %.txt,$^))

$(VENV)/.test $(VENV)/.lint $(VENV)/.wheel: $(VENV)/.%: .ci/requirements/%.txt $(VENV)/.build
	$(ADD)
	@touch $@

$(VENV)/.bench: .ci/requirements/test.txt $(wildcard bench/requirements.txt) $(VENV)/.build
	$(ADD)
	@touch $@

# The gallery runs examples, which need some of the tests' packages.
$(VENV)/.docs: .ci/requirements/docs.txt .ci/requirements/test.txt $(VENV)/.build
	$(ADD)
	@touch $@
