# The first of these that has wheels for every dependency is used: see docs/start/installing.md.
PYTHONS := python3 python3.13 python3.12 python3.11 python
SUPPORTED := import sys; sys.exit(not ((3, 11) <= sys.version_info[:2] <= (3, 13) and sys.maxsize > 2**32))
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --prefer-binary --constraint constraints.txt --editable
PYTEST := $(BIN)/python -m pytest --numprocesses auto --dist worksteal
LOWEST := build/lowest
UV_INSTALL := UV_NATIVE_TLS=1 $(BIN)/uv pip install --quiet --python $(LOWEST)/bin/python
FAILED := { echo "The install failed. docs/start/installing.md says what each system needs; remove .venv before trying another Python." >&2; exit 1; }

.PHONY: run test test-slow test-all test-install test-lowest lint benchmark docs pictures

run: .venv/for-use
	$(BIN)/wdnvv serve $(ARGS)

test: .venv/for-work node_modules/.installed
	$(PYTEST) -m "not slow and not install" $(ARGS)

test-slow: .venv/for-work node_modules/.installed
	$(PYTEST) -m "slow and not install" $(ARGS)

test-all: test test-slow

test-install: .venv/for-work
	$(BIN)/python -m pytest -m install

# Only what pyproject.toml names is taken at its lower bound. The rest, and pytest, are the newest that fit.
test-lowest: .venv/for-work
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(UV_INSTALL) --resolution lowest-direct --only-binary :all: --requirements pyproject.toml --extra cluster
	$(UV_INSTALL) pytest pytest-xdist
	NUMBA_CACHE_DIR=$(abspath $(LOWEST))/numba $(LOWEST)/bin/python -m pytest --numprocesses auto $(or $(ARGS),tests/core)

lint: .venv/for-work node_modules/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/hadolint Dockerfile
	npm run --silent lint

benchmark: .venv/for-work
	$(BIN)/python -m benchmarks $(ARGS)

docs: .venv/for-work
	$(BIN)/python -m tests.manual

pictures: .venv/for-work
	WDNVV_PICTURES=1 $(BIN)/python -m pytest tests/browser/test_walk_through.py
	$(BIN)/python -m tests.manual.pictures $(ARGS)

.venv/pyvenv.cfg:
	@for python in $(if $(PYTHON),"$(PYTHON)",$(PYTHONS)); do \
	  if "$$python" -c "import ensurepip; $(SUPPORTED)" 2>/dev/null; then exec "$$python" -m venv .venv; fi; \
	done; \
	echo "WDN-VV needs 64-bit Python 3.11, 3.12 or 3.13, with venv (python3-venv on Debian and Ubuntu)." >&2; \
	echo "None of these is one: $(or $(PYTHON),$(PYTHONS)). Install one, or name it: make run PYTHON=/path/to/python3.13" >&2; \
	exit 1

.venv/for-use: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	@echo "Installing into .venv; this takes a minute or two, once."
	@$(INSTALL) . || $(FAILED)
	touch $@

.venv/for-work: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	@$(INSTALL) ".[test,lint]" || $(FAILED)
	touch $@ .venv/for-use

node_modules/.installed: package.json package-lock.json
	@command -v npm >/dev/null || { echo "The checks need Node.js 18.18 or later, with npm. make run does not."; exit 1; }
	npm ci --include=dev
	touch $@
