PYTHON ?= python3
BIN := .venv/bin
COMMA := ,
# Two test processes fill two cores; threads within them would only contend.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2

.PHONY: demo test test-long test-install test-windows mutation envelope harmful lint cppcheck docs install

demo: install
	@$(BIN)/python examples/demo.py

test: install
	$(PYTEST) --dist loadfile

test-long: install
	$(PYTEST) -m long --dist worksteal

test-install: install
	$(PYTEST) -m install tests/project/test_install.py tests/project/test_docs.py

# Needs wine and micromamba.
test-windows: install
	$(BIN)/python tests/long/windows.py

# The long checks. ARGS picks a part, as in `make envelope ARGS="silva --quick"`.
mutation envelope harmful: install
	OPENBLAS_NUM_THREADS=1 $(BIN)/python tests/long/$@.py $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

cppcheck:
	cppcheck --quiet --std=c99 --enable=warning,portability,performance$(if $(ARGS),$(COMMA)style) \
		--error-exitcode=1 -D__STDC_HOSTED__=1 $(ARGS) generated/boersma6/src

# The manual as a site, in out/site.
docs: install
	$(BIN)/mkdocs build --quiet --strict

install: .venv/installed

.venv/installed: pyproject.toml hatch_build.py
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[dev]"
	touch $@
