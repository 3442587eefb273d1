# Wheels and the sdist.

.PHONY: wheel

wheel: $(VENV)/.wheel
	rm -rf dist
	$(PY) -m build --no-isolation --sdist --wheel $(RELEASE) -Ccmake.define.ARGAND_VARIANTS=all
	if [ "$$(uname)" = Linux ]; then "$(BIN)/auditwheel" repair --wheel-dir wheelhouse dist/*.whl; fi
