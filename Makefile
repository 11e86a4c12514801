PYTHON ?= python3
BIN := .venv/bin

LOCK := requirements-lock.txt
LOWEST := .cache/lowest

.PHONY: demo install test test-lowest lint lock bench

demo: install
	@$(BIN)/dryerdaq demo batch

install: .venv/has-run

test: .venv/has-test
	@tests/system-parts.sh
	@# Where PYTHONDONTWRITEBYTECODE is set, each command that a test starts would compile anew.
	@$(BIN)/python -m compileall -q dryerdaq tests/support
	$(BIN)/pytest -q -n 3 --dist worksteal $(ARGS)

# The same tests, with each dependency at the lowest version that pyproject.toml allows.
test-lowest: $(BIN)/uv
	@tests/system-parts.sh
	$(BIN)/uv venv -q --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip compile -q --resolution lowest-direct --no-deps pyproject.toml -o $(LOWEST)/pins.txt
	$(BIN)/uv pip install -q --compile-bytecode --python $(LOWEST) \
		--override $(LOWEST)/pins.txt -e '.[test]'
	$(LOWEST)/bin/pytest -q -n 3 --dist worksteal $(ARGS)

# One lock for every system, and for Python 3.11 and later. ARGS=--upgrade moves every version on.
lock: $(BIN)/uv
	$(BIN)/uv pip compile -q --universal --python-version 3.11 --all-extras --no-annotate \
		--custom-compile-command 'make lock' pyproject.toml -o $(LOCK) $(ARGS)

lint: .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --platform linux
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin
	$(BIN)/lint-imports

bench: .venv/has-bench
	@tests/system-parts.sh bench
	$(BIN)/python -m benchmarks.speed $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "dryerdaq needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

$(BIN)/uv: | $(BIN)/python
	$(BIN)/pip install -q --disable-pip-version-check uv

WANTED_run := -e .
WANTED_test := -c $(LOCK) -e '.[test]'
WANTED_bench := -c $(LOCK) -e '.[test,bench]'

.venv/has-%: pyproject.toml $(LOCK) | $(BIN)/python
	@echo "Installing into .venv, which takes a minute or two."
	@$(BIN)/pip install --disable-pip-version-check $(WANTED_$*) > .venv/install.log 2>&1 \
		|| { tail -n 20 .venv/install.log; exit 1; }
	@touch $@
