PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
KERNEL := setup.py $(wildcard streams/underlier/pricing/kernel/*.p[xy][ix])
ON_BOTH_KERNELS := tests/pricing tests/agents/test_router.py tests/agents/test_agents.py \
	tests/agents/test_any_record.py \
	tests/replay/test_history.py tests/released/test_records.py tests/released/test_side_by_side.py
# It runs both kernels itself.
NOT_AGAIN := --deselect tests/pricing/test_kernel.py
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 4
TWIN := UNDERLIER_KERNEL=python

.PHONY: bytecode demo test test-all lint schemas wheel bench bench-quick chaos pins

demo: $(VENV)/.product bytecode
	@$(BIN)/underlier demo

test: $(VENV)/.dev bytecode
	$(PYTEST) --dist worksteal -m 'not slow'
	$(TWIN) $(PYTEST) --dist worksteal -m 'not slow' $(ON_BOTH_KERNELS) $(NOT_AGAIN)

# The rest. Each process has a Kafka of its own, and takes whole files, which may share a broker.
test-all: $(VENV)/.dev bytecode
	@.ci/install-tools
	$(PYTEST) --dist loadfile -m 'slow and not alone'
	$(TWIN) $(BIN)/pytest -q -m slow $(ON_BOTH_KERNELS)
	$(BIN)/pytest -q -m alone

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

schemas: $(VENV)/.dev
	$(BIN)/python schemas/generate.py

bench: $(VENV)/.dev bytecode
	@$(BIN)/python -m benchmarks.market

bench-quick: $(VENV)/.dev bytecode
	@$(BIN)/python -m benchmarks.market --quick

chaos: $(VENV)/.dev bytecode
	@$(BIN)/python -m tests.chaos $(CHAOS)

# Builds the wheel, installs it outside the checkout with nothing else, and runs the demo there.
wheel: $(VENV)/.dev
	set -e; away=$$(mktemp -d); trap 'rm -rf "$$away"' EXIT; \
	$(BIN)/python -m build --outdir "$$away" . >/dev/null; \
	$(PYTHON) -m venv "$$away/venv"; \
	"$$away/venv/bin/pip" install --quiet -c constraints.txt "$$away"/*.whl; \
	"$$away/venv/bin/underlier" --version | grep 'compiled kernel'; \
	cd "$$away"; venv/bin/underlier demo --duration 1 --port 0 >prices; \
	grep -m 1 'WYND1  *110.11 ' prices

# Moves every pinned version to the newest that pyproject.toml allows.
pins:
	set -e; away=$$(mktemp -d); trap 'rm -rf "$$away"' EXIT; \
	$(PYTHON) -m venv "$$away"; "$$away/bin/pip" install --quiet '.[dev]'; \
	"$$away/bin/pip" freeze --exclude underlier >constraints.txt

# As an install does. Where Python is told to write none, each command would compile all its source.
bytecode: | $(BIN)/python
	@$(BIN)/python -m compileall -q streams

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Underlier needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml constraints.txt $(KERNEL) | $(BIN)/python
	@echo "Installing Underlier in $(VENV), which takes about a minute." >&2
	@$(PIP) -e .
	@touch $@

$(VENV)/.dev: pyproject.toml constraints.txt $(KERNEL) | $(BIN)/python
	@echo "Installing Underlier and its test tools in $(VENV)." >&2
	@$(PIP) -e '.[dev]'
	@touch $@ $(VENV)/.product
