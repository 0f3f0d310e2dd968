PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: demo test check solhint docs benchmark

demo: $(VENV)/installed
	$(BIN)/gridfolk run

test: check solhint browser
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

check: $(VENV)/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# Skipped without npm, except in CI.
solhint: node_modules/.package-lock.json
	@if [ -x node_modules/.bin/solhint ]; then \
		node_modules/.bin/solhint --disc --noPoster --max-warnings 0 'gridfolk/contracts/solidity/*.sol'; \
	else \
		echo "solhint is missing: install Node.js, then run npm ci --ignore-scripts" >&2; [ -z "$$CI" ]; \
	fi

docs: $(VENV)/installed
	$(BIN)/python -m docs.scenario_reference

# DATA=DIR adds the benchmarks on real data.
benchmark: $(VENV)/installed-dev
	$(BIN)/python -m benchmarks $(if $(DATA),--data $(DATA))

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/installed

# The Solidity compiler, solhint and anvil. Without npm, what needs them is skipped, except in CI.
node_modules/.package-lock.json: package-lock.json
	@if command -v npm >/dev/null; then npm ci --ignore-scripts --no-audit --no-fund; fi

# Chromium, where that needs no password. Without it, the tests of pages are skipped.
.PHONY: browser
browser:
	@if ! command -v chromium >/dev/null && command -v apt-get >/dev/null && [ "$$(id -u)" = 0 ]; then \
		apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq chromium >/dev/null; \
	fi
