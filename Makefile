PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow lint bench pictures

demo: .venv/installed
	$(BIN)/fastrse resonances --radius 25um --eps silica --near 1550nm
	$(BIN)/fastrse solve --eps "13 - 12*r" -l 20 --pol TM -N 800 --lowest 12

test: .venv/installed-dev
	$(BIN)/fastrse compile  # or each test process would compile every kernel for itself
	$(BIN)/pytest -q -n auto --maxprocesses 8 --dist worksteal -m "not slow"

test-slow: .venv/installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 8 -m slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

pictures: .venv/installed
	$(BIN)/python docs/draw_pictures.py

# One part alone: make bench BENCH=bench/bench_scan.py
BENCH ?= bench
bench: .venv/installed-bench
	$(BIN)/pytest -q --benchmark-columns=median,min,max,rounds $(BENCH)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@
