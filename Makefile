PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-system lint

# Calibrate the default study. Add options with ARGS, as in: make run ARGS="--weather FILE"
run: .venv/.run
	$(BIN)/quaysim calibrate --out out $(ARGS)

test: .venv/.dev
	$(BIN)/pytest -q -n 2 --dist loadfile -m "not system" $(ARGS)

# The tests that start clusters, kill commands, compile afresh or run the manual's examples.
test-system: .venv/.dev
	$(BIN)/pytest -q -n 2 --dist loadfile -m system $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install -q -c constraints.txt -e .
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install -q -c constraints.txt -e ".[dev]"
	touch $@ .venv/.run
