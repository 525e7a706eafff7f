PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: run test test-install lint benchmark

run: .venv/for-use
	$(BIN)/wdnvv serve $(ARGS)

test: .venv/for-work node_modules/.installed
	$(BIN)/python -m pytest --numprocesses auto --dist worksteal $(ARGS)

test-install: .venv/for-work
	$(BIN)/python -m pytest -m install

lint: .venv/for-work node_modules/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/hadolint Dockerfile
	npm run --silent lint

benchmark: .venv/for-work
	$(BIN)/python -m benchmarks $(ARGS)

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/for-use: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	@echo "Installing into .venv; this takes a minute or two, once."
	$(INSTALL) .
	touch $@

.venv/for-work: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	$(INSTALL) ".[test,lint]"
	touch $@ .venv/for-use

node_modules/.installed: package.json package-lock.json
	@command -v npm >/dev/null || { echo "The checks need Node.js 18.18 or later, with npm. make run does not."; exit 1; }
	npm ci --include=dev
	touch $@
