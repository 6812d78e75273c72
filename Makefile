PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
WANTED = --quiet --editable '.$(if $(filter base,$*),,[$*])'

# Without cached bytecode, every process that a test starts would compile its imports again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint bench setup

demo: setup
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

# One stamp for each extra, and `base` for none. uv is much faster, but does not read pip's settings.
$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	@echo "Installing Cosieve into $(VENV) and compiling it for this machine. That takes a minute or two."
	@{ command -v uv >/dev/null && uv pip install --python $(BIN)/python $(WANTED); } \
		|| $(BIN)/python -m pip install $(WANTED)
	@touch $@
