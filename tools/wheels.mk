# Wheels and the sdist, and the check of the workflow that builds them for other platforms.

WHEEL_PYTHONS ?= 3.11 3.12 3.13 3.14
# A wheel has its own C++ library, so threads, forks and exits are tested as well as the core.
WHEEL_TESTS ?= $(CORE_TESTS) tests/process/test_process.py tests/project/test_package.py

.PHONY: wheel test-wheel lint-workflow

wheel: $(VENV)/.wheel
	$(PY) tools/wheels.py build $(WHEEL_PYTHONS)

# This builds nothing, so that the files that are tested are the files that are shipped.
test-wheel: $(VENV)/.wheel
	$(PY) tools/wheels.py test $(WHEEL_PYTHONS) -- \
	  -q --numprocesses=$(JOBS) --maxprocesses=8 --dist=loadfile $(ARGS) $(WHEEL_TESTS)

lint-workflow:
	$(PYTHON) tools/wheels.py lint
