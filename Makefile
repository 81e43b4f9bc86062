# Each target makes the environment it needs, and remakes it when pyproject.toml changes.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
FLOORS = $(VENV)-floors
# One worker a core, each on one thread. The tests of threading set their own limits.
PYTEST = -m pytest -q --numprocesses=auto --maxprocesses=8 --dist=worksteal

.PHONY: demo test floors lint bench

demo: $(VENV)/.base
	$(BIN)/proxcg demo

test: $(VENV)/.test
	OMP_NUM_THREADS=1 $(BIN)/python $(PYTEST)

# The tests again, with each requirement in pyproject.toml at its lowest version.
floors: $(FLOORS)/.test
	OMP_NUM_THREADS=1 $(FLOORS)/bin/python $(PYTEST)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.bench
	$(BIN)/python benchmarks/hankel_speed.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@

$(FLOORS)/.test: pyproject.toml
	$(PYTHON) -m venv --clear $(FLOORS)
	grep -oE '[A-Za-z0-9_-]+>=[0-9.]+' $< | sed 's/>=/==/' > $(FLOORS)/floors.txt
	$(FLOORS)/bin/python -m pip install --quiet --constraint $(FLOORS)/floors.txt --editable '.[test]'
	touch $@
