PYTHON ?= python3
BIN := .venv/bin
LOCK := $(BIN)/uv pip compile --quiet --universal --generate-hashes --python-version 3.11 --no-header
# Many tests start processes, which is quicker with bytecode.
PYTEST := $(BIN)/python -m compileall -q core service && $(BIN)/pytest -n 2 --dist loadfile

.PHONY: run test test-slow lint format openapi benchmark lock

run: .venv/.runtime
	$(BIN)/enrolcast serve $(ARGS)

test: .venv/.development
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: .venv/.development
	$(PYTEST) -m slow $(ARGS)

lint: .venv/.development
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/.development
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format

openapi: .venv/.runtime
	$(BIN)/enrolcast openapi > openapi/openapi.json

benchmark: .venv/.development
	$(BIN)/python -m benchmarks $(ARGS)

lock: .venv/.development
	$(LOCK) pyproject.toml -o requirements.txt
	$(LOCK) pyproject.toml --group dev -c requirements.txt -o requirements-dev.txt

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Enrolcast needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.runtime: requirements.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --require-hashes -r requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@

.venv/.development: requirements-dev.txt .venv/.runtime
	$(BIN)/python -m pip install --quiet --require-hashes -r requirements-dev.txt
	touch $@
