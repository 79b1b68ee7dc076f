PYTHON ?= python3
BIN := .venv/bin
# Two test processes fill two cores; threads within them would only contend.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2

.PHONY: demo test test-install lint install

demo: install
	@$(BIN)/python examples/demo.py

test: install
	$(PYTEST) --dist loadfile

test-install: install
	$(PYTEST) -m install tests/project/test_install.py tests/project/test_docs.py

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

install: .venv/installed

.venv/installed: pyproject.toml hatch_build.py
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[dev]"
	touch $@
