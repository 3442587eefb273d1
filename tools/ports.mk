# The tests with the oldest dependencies, with another compiler, and on another processor. Each has a folder of its own.

OLDEST_PY := "$(CURDIR)/build/oldest/bin/python"

CLANG ?= clang++

ARM := $(CURDIR)/build/arm
ARM_CXX := aarch64-linux-gnu-g++
ARM_OBJDUMP := aarch64-linux-gnu-objdump
ARM_PY := "$(ARM)/root/usr/bin/python"
ARM_PY_VERSION = $(shell $(ARM_PY) -c 'import sys; print(*sys.version_info[:2], sep=".")')
ARM_PLATFORMS := manylinux2014 manylinux_2_24 manylinux_2_26 manylinux_2_27 manylinux_2_28
NEON_KERNELS := fft_lines filter_bank matrix_matrix matrix_vector undecimated vectors

.PHONY: test-oldest test-clang clang-tools test-arm arm-tools arm-build arm-neon

# $(call need,program,Debian's package)
need = command -v $1 >/dev/null || { echo "$1 is missing. On Debian, install the package $2." >&2; exit 1; }

build/oldest/.packages: .ci/requirements/oldest.txt $(VENV)/.build
	@$(PY) -c 'import sys; sys.version_info < (3, 12) or sys.exit("The oldest dependencies need Python 3.11: set PYTHON")'
	$(PY) -m venv --clear build/oldest
	$(OLDEST_PY) -m pip install --quiet --no-compile --requirement $<
	@touch $@

# The modules do not depend on NumPy's version, so the wheel comes from the usual build.
test-oldest: build/oldest/.packages
	rm -rf build/oldest/wheel
	$(PY) -m pip wheel --quiet --no-build-isolation --no-deps --no-cache-dir --wheel-dir=build/oldest/wheel \
	  $(RELEASE) -Ccmake.define.ARGAND_VARIANTS=all .
	$(OLDEST_PY) -m pip install --quiet --no-deps --force-reinstall build/oldest/wheel/*.whl
	$(subst $(PY),$(OLDEST_PY),$(PYTEST)) -o cache_dir=build/oldest/pytest $(ARGS)

clang-tools:
	@$(call need,$(CLANG),clang)

test-clang: clang-tools $(VENV)/.test
	CXX=$(CLANG) $(INSTALL) --upgrade --target=build/clang/site -Cbuild-dir=build/clang/cmake \
	  -Ccmake.define.ARGAND_VARIANTS=$(VARIANT) .
	PYTHONPATH="$(CURDIR)/build/clang/site" $(PYTEST) -o cache_dir=build/clang/pytest $(ARGS) $(CORE_TESTS)

arm-tools:
	@command -v apt-get >/dev/null || { echo "apt-get is missing. The ARM64 tests need Debian." >&2; exit 1; }
	@$(call need,$(ARM_CXX),g++-aarch64-linux-gnu)
	@$(call need,$(ARM_OBJDUMP),binutils-aarch64-linux-gnu)
	@$(call need,qemu-aarch64,qemu-user)

# Bytecode does not depend on the processor, and compiling it under emulation would be slow.
BYTE_COMPILE := $(PY) -m compileall -qq -j $(JOBS) -x '/tests/'

build/arm/.python: tools/arm_python.sh | arm-tools $(VENV)/.build
	tools/arm_python.sh build/arm
	$(BYTE_COMPILE) build/arm/root/usr/lib
	@touch $@

build/arm/.packages: .ci/requirements/build.txt .ci/requirements/test.txt build/arm/.python
	rm -rf build/arm/packages
	$(PY) -m pip install --quiet --no-compile --no-warn-conflicts --target=build/arm/packages --only-binary=:all: \
	  --python-version=$(ARM_PY_VERSION) $(ARM_PLATFORMS:%=--platform=%_aarch64) \
	  --constraint=.ci/requirements/build.txt --requirement=.ci/requirements/test.txt matplotlib
	$(BYTE_COMPILE) build/arm/packages
	@touch $@

# CMake asks the ARM64 Python for the suffix of its modules, and for the header-only libraries, which are those of
# the virtual environment. Debian's pyconfig.h includes a file from another folder, hence -idirafter.
arm-build: arm-tools $(VENV)/.build build/arm/.python
	PYTHONPATH="$(SITE)" "$(BIN)/cmake" -S . -B build/arm/cmake -G Ninja --log-level=WARNING \
	  -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 -DCMAKE_CROSSCOMPILING_EMULATOR=env \
	  -DCMAKE_CXX_COMPILER=$(ARM_CXX) -DCMAKE_CXX_FLAGS="-idirafter $(ARM)/root/usr/include" \
	  -DPython_EXECUTABLE=$(ARM_PY) -DPython_INCLUDE_DIR="$(ARM)/root/usr/include/python$(ARM_PY_VERSION)"
	"$(BIN)/cmake" --build build/arm/cmake
	rm -rf build/arm/site && mkdir build/arm/site && cp -R python/argand build/arm/site
	"$(BIN)/cmake" --install build/arm/cmake --prefix build/arm/site
	$(BYTE_COMPILE) build/arm/site

# The inner loops must multiply and add whole NEON registers: two doubles (2d) or four floats (4s).
arm-neon: arm-build
	@set -e; for kernel in $(NEON_KERNELS); do for lanes in 2d 4s; do \
	  count=$$(find build/arm/cmake -path "*/kernels/$$kernel.cpp.o" -exec $(ARM_OBJDUMP) -d {} + | \
	    grep -cE "fmla[[:space:]]+v[0-9]+\.$$lanes") || { echo "$$kernel.cpp has no NEON fmla.$$lanes" >&2; exit 1; }; \
	  echo "$$kernel.cpp has $$count NEON fmla.$$lanes"; \
	done; done

ARM_PYTEST = PYTHONPATH="$(ARM)/site:$(ARM)/packages" $(subst $(PY),$(ARM_PY),$(PYTEST)) \
  -o cache_dir=build/arm/pytest -m 'not timing'

# QEMU 7.2 aborts when the forked child of a process with several threads starts one. Each of pytest's workers has a
# second thread, so the tests that fork run without workers.
FORKING_TESTS := tests/problems/test_nonuniform_process.py

test-arm: arm-neon build/arm/.packages
	$(ARM_PYTEST) --numprocesses=0 $(FORKING_TESTS)
	$(ARM_PYTEST) $(FORKING_TESTS:%=--ignore=%) $(ARGS) $(CORE_TESTS)
