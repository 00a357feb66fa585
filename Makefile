PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-quick test-oldest lint benchmark

run: .venv/run-ready
	$(BIN)/python -m core.cli $(ARGS)

test: .venv/test-ready
	$(BIN)/python -m pytest -n 2 $(ARGS)

test-quick: .venv/test-ready
	$(BIN)/python -m pytest -n 2 -m "not slow" --ignore tests/browser $(ARGS)

# The lower end of every range in pyproject.toml.
test-oldest:
	$(PYTHON) -m venv .venv-oldest
	sed -n '/^dependencies/,/^]/s/^ *"\(.*\)>=\(.*\)",$$/\1==\2/p' pyproject.toml > .venv-oldest/oldest.txt
	grep -v '^-r' tests/requirements.txt >> .venv-oldest/oldest.txt
	.venv-oldest/bin/python -m pip install --quiet -r .venv-oldest/oldest.txt
	.venv-oldest/bin/python -m pytest -n 2 $(ARGS)

lint: .venv/test-ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/mypy

benchmark: .venv/run-ready
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "EvenArms needs Python 3.11 or newer. Name one like this: make run PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/run-ready: requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -r requirements.txt
	touch $@

.venv/test-ready: requirements.txt tests/requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -r tests/requirements.txt
	touch $@ .venv/run-ready
