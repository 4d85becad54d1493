PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run demo test lint docs bench faults

run: $(VENV)/.has-run  ## Serve. Pass flags as: make run ARGS="--port 9000"
	$(BIN)/alphaledger serve $(ARGS)

demo: $(VENV)/.has-run  ## Serve a simulated programme.
	$(BIN)/alphaledger demo $(ARGS)

test: $(VENV)/.has-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.has-dev  ## Rewrite the generated parts of the docs.
	$(BIN)/python -m tests.generated_docs

bench: $(VENV)/.has-dev $(VENV)/.has-bench  ## All benchmarks, or some: make bench ARGS="growth http"
	$(BIN)/python -m benchmarks $(ARGS)

faults: $(VENV)/.has-dev  ## The full fault run.
	$(BIN)/python -m benchmarks.faults

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("alphaledger needs Python 3.11 or later. Try: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.$(if $(filter run,$*),,[$*])'
	@touch $@
