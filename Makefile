PYTHON ?= python3
BIN := .venv/bin
# The environment is installed without bytecode. Unless Python may save it, every process that is
# started here would compile Numba's source again.
unexport PYTHONDONTWRITEBYTECODE
PIP := $(BIN)/python -m pip
# uv installs in a fraction of pip's time. Where it is missing or fails, pip does the work.
install = { test -x $(BIN)/uv && $(BIN)/uv pip install --quiet --python $(BIN)/python $(1); } \
	|| $(PIP) install --quiet --no-compile $(1)

.PHONY: serve test lint kernels wheel check-bounds check-install check-oldest check-newest check-image check-manifests benchmark

# Serves the built-in example, or: make serve ARGS="roads.oracle --port 9000"
serve: .venv/.runtime
	$(BIN)/ramsey-oracle serve $(ARGS)

# Three processes even on two cores, since many tests wait for a server.
test: lint
	$(BIN)/python -m pytest --numprocesses 3 $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The library's tests again, with every array access in every kernel checked.
check-bounds: .venv/.dev
	NUMBA_BOUNDSCHECK=1 $(BIN)/python -m pytest --numprocesses 3 --ignore tests/service

# Writes oracle_core/kernels.txt again, after a kernel has been added or its arguments changed.
kernels: .venv/.dev
	-$(BIN)/ramsey-oracle warm
	$(BIN)/python -m tests.support.kernel_list

# A wheel in dist/ that holds its compiled kernels.
wheel: .venv/.dev
	$(BIN)/python .ci/wheel.py

check-install: wheel
	PYTHON=$(PYTHON) bash .ci/check-install

check-oldest:
	PYTHON=$(PYTHON) bash .ci/check-oldest $(ARGS)

check-newest:
	bash .ci/check-newest $(ARGS)

check-image: .venv/.dev
	bash docker/check-image.sh

check-manifests: .venv/.dev
	bash docker/check-manifests.sh

benchmark: .venv/.benchmarks
	$(BIN)/python -m benchmarks.peers $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	@# uv would ignore a mirror that pip is set to use.
	@$(PIP) config list | grep -qE '\.(index-url|no-index)=' || $(PIP) install --quiet uv==0.13.15 || true

.venv/.runtime: pyproject.toml requirements.txt | $(BIN)/python
	@echo "Installing ramsey-oracle into .venv"
	@$(call install,--constraint requirements.txt --editable .)
	@touch $@

.venv/.dev .venv/.benchmarks: .venv/.%: requirements-%.txt .venv/.runtime
	@echo "Installing $< into .venv"
	@$(call install,--requirement $<)
	@touch $@
