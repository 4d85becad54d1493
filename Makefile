PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: run demo test quick lint docs bench faults

run: $(VENV)/.has-run  ## Serve. Pass flags as: make run ARGS="--port 9000"
	$(BIN)/alphaledger serve $(ARGS)

demo: $(VENV)/.has-run  ## Serve a simulated programme.
	$(BIN)/alphaledger demo $(ARGS)

test: $(VENV)/.has-dev $(VENV)/.has-gbstats
	$(PYTEST) $(ARGS)

quick: $(VENV)/.has-dev $(VENV)/.has-gbstats  ## The tests that take little time.
	$(PYTEST) -m "not slow" $(ARGS)

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.has-dev  ## Rewrite the generated parts of the docs.
	$(BIN)/python -m tests.generated_docs

bench: $(VENV)/.has-dev  ## All benchmarks, or some: make bench ARGS="growth http"
	$(BIN)/python -m benchmarks $(ARGS)

faults: $(VENV)/.has-dev  ## The full fault run.
	$(BIN)/python -m benchmarks.faults

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("alphaledger needs Python 3.11 or later. Try: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)

# GrowthBook's statistics engine, for the connector's tests. It asks for NumPy 1, but runs on 2.
$(VENV)/.has-gbstats: | $(VENV)/.has-dev
	$(BIN)/pip install --quiet --no-deps gbstats==0.8.0
	@touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.$(if $(filter run,$*),,[$*])'
	@touch $@
