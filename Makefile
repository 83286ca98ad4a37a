PYTHON ?= python3
BIN := .venv/bin
# With no C compiler on the PATH, pip brings one.
EXTRAS = $(if $(shell command -v cc || command -v gcc || command -v clang),,[compiler])
# The tests start many Pythons, which should share their bytecode. There is a worker on each core, so BLAS gets no threads.
# A worker that is ended for hanging is not replaced, since the next one would try the same test.
# The files keep their order, since those with the fewest tests, which would come last, are among the longest.
PYTEST = PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --dist loadfile --no-loadscope-reorder --max-worker-restart 0

.PHONY: demo test test-slow test-all lint docs pictures

demo: .venv/installed
	mkdir -p out
	$(BIN)/xacta solve ntnu circle-outside --auto-tune --out out/tensions.csv --plot out/tensions.png

test: .venv/installed-dev
	$(PYTEST) -m "not slow"

test-slow: .venv/installed-dev
	$(PYTEST) -m slow

test-all: .venv/installed-dev
	$(PYTEST) --optimised

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/installed-dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

pictures: .venv/installed-dev
	MPLBACKEND=agg $(BIN)/python -m docs.figures.renew

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
		echo "xacta needs Python 3.11 or later, but $(PYTHON) is $$($(PYTHON) --version 2>/dev/null || echo missing)." \
			"Name another, as in: make $(MAKECMDGOALS) PYTHON=python3.12" >&2; exit 1; }
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.$(EXTRAS)'
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	touch $@ .venv/installed
