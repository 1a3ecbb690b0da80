# Every target builds what it needs in .venv. Needs Python 3.11 or later.
PYTHON ?= python3
DATA ?= ../shared/data
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo test lint wheel-check benchmark

demo: .venv/installed
	$(BIN)/ballcover solve examples/texas.csv -k 8 --objective squared \
		-o .venv/texas.json
	$(BIN)/ballcover verify examples/texas.csv .venv/texas.json

test: .venv/installed-test
	$(BIN)/python -m pytest -q -n 2 --dist loadfile

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-check: .venv/installed-test
	bash .ci/check-wheel $(BIN)/python

benchmark: .venv/installed
	$(BIN)/python benchmarks/optima.py $(DATA)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	touch $@

.venv/installed-test: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[test,lint]'
	touch $@
