PYTHON ?= $(shell command -v python3.11 || echo python3)
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable

# Tests and benchmarks start many processes, and each would compile the project again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-fast lint benchmark faults install wheel

demo: install
	@exec $(BIN)/indexledger demo

# The wheel is installed apart from the checkout, and borrows only the dependencies of .venv.
wheel: .venv/installed-dev
	rm -rf build dist .venv/wheel
	$(BIN)/python -m pip wheel --quiet --disable-pip-version-check --no-deps --wheel-dir dist .
	rm -rf build
	$(BIN)/python -m venv --without-pip .venv/wheel
	$(BIN)/python -m pip --python .venv/wheel/bin/python install --quiet --disable-pip-version-check --no-deps dist/*.whl
	for packages in .venv/lib/*/site-packages; do echo "$$PWD/$$packages" > ".venv/wheel/$${packages#.venv/}/borrowed.pth"; done

test: wheel
	INDEXLEDGER_COMMAND="$$PWD/.venv/wheel/bin/indexledger" $(BIN)/python -m pytest --numprocesses 2 --dist worksteal $(ARGS)

test-fast: .venv/installed-dev
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal -m "not slow" $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -m tests.check_migrations

benchmark: .venv/installed-dev
	$(INSTALL) ".[benchmark]"
	$(BIN)/python -m tests.benchmarks $(ARGS)

faults: .venv/installed-dev
	$(BIN)/python -m tests.faults $(ARGS)

install: .venv/installed

$(BIN)/python:
	"$(PYTHON)" -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing the pinned packages into .venv"
	$(INSTALL) .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[dev]"
	@touch $@ .venv/installed
