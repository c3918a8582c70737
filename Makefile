# Every target sets up .venv by itself. The demo installs only what a depot needs.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint hil install-check soak bench

demo: .venv/.depot
	$(BIN)/wearwatch demo

test: .venv/.dev
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 3 --dist worksteal

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -m hil.check_stubs

hil: .venv/.dev
	$(BIN)/python -m hil

install-check: .venv/.dev
	$(BIN)/python -m hil.check_install

soak: .venv/.dev
	$(BIN)/python -m hil.soak

bench: .venv/.dev
	$(BIN)/python -m hil.benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.depot .venv/.dev: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
