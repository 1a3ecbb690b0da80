# Every target builds what it needs in .venv. Needs Python 3.11 or later.
PYTHON ?= python3
DATA ?= ../shared/data
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt $(PIP_FLAGS)

.PHONY: demo test lint wheel-check floors benchmark

demo: .venv/installed
	mkdir -p demo
	$(BIN)/ballcover fewest examples/texas.csv --radius 60 --units mi --weights population --serve 98% \
		-o demo/report.html -o demo/plan.xlsx -o demo/result.json
	$(BIN)/ballcover verify examples/texas.csv demo/result.json --strict
	@echo
	@echo "Open the report in a browser: $(CURDIR)/demo/report.html"

test: .venv/installed-test
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2 --dist loadfile

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-check: .venv/installed-test
	bash .ci/check-wheel $(BIN)/python

# Tests with the lowest version of each dependency that pyproject.toml allows.
floors:
	bash .ci/check-floors $(PYTHON)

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
