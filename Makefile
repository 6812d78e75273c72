PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# uv is much faster, but does not read pip's settings.
install = { command -v uv >/dev/null && uv pip install --quiet --python $(BIN)/python --editable '$1'; } \
	|| $(BIN)/python -m pip install --quiet $2 --editable '$1'

# Without cached bytecode, every process that a test starts would compile its imports again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint bench setup

demo: $(VENV)/.demo-is-ready
	$(BIN)/cosieve demo

# The workers fill the cores, so OpenBLAS's idle threads would only spin in each process.
test: $(VENV)/.has-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# make bench ARGS="my-corpus.jsonl --peers scipy,seismic"
bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks.compare $(ARGS)

setup: $(VENV)/.has-base

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# The demo needs few of the kernels and modules. Any other is compiled when it is first used.
$(VENV)/.demo-is-ready: pyproject.toml | $(BIN)/python
	@echo "Installing Cosieve into $(VENV) and compiling its search. That takes about a minute."
	@export COSIEVE_PRECOMPILE=0; $(call install,.,--no-compile)
	@$(BIN)/python -m cosieve_cli.precompile demo
	@touch $@

# One stamp for each extra, and `base` for none.
$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	@echo "Installing Cosieve into $(VENV) and compiling it for this machine. That takes a minute or two."
	@$(call install,.$(if $(filter base,$*),,[$*]))
	@touch $@
