PYTHON ?= python3
BIN := .venv/bin
WORKERS := -n 2 --dist worksteal

.PHONY: run test test-quick test-oldest test-wine kernels lint benchmark docs docs-serve pictures

run: .venv/kernels-ready
	$(BIN)/python -m core.cli $(ARGS)

test: kernels
	$(BIN)/python -m pytest $(WORKERS) $(ARGS)

test-quick: kernels
	$(BIN)/python -m pytest $(WORKERS) -m "not slow" --ignore tests/browser $(ARGS)

# The lower end of every range in pyproject.toml.
test-oldest:
	$(PYTHON) -m venv .venv-oldest
	sed -n '/^dependencies/,/^]/s/^ *"\(.*\)>=\(.*\)",$$/\1==\2/p' pyproject.toml > .venv-oldest/oldest.txt
	grep -v '^-r' tests/requirements.txt >> .venv-oldest/oldest.txt
	.venv-oldest/bin/python -m pip install --quiet -r .venv-oldest/oldest.txt
	.venv-oldest/bin/python -m pytest $(WORKERS) $(ARGS)

# The tests of files, locks and the command, with Windows' Python under Wine.
test-wine:
	PYTHON=$(PYTHON) tests/wine.sh $(ARGS)

# Compiled once here, and not by each test worker.
kernels: .venv/test-ready
	$(BIN)/python -m core.allocation.warm_up

lint: .venv/test-ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/mypy

benchmark: .venv/run-ready
	$(BIN)/python -m benchmarks $(ARGS)

docs: .venv-docs/ready
	.venv-docs/bin/mkdocs build --strict

docs-serve: .venv-docs/ready
	.venv-docs/bin/mkdocs serve --open

pictures: kernels
	$(BIN)/python -m docs.take_pictures

.venv-docs/ready: docs/requirements.txt
	$(PYTHON) -m venv .venv-docs
	.venv-docs/bin/python -m pip install --quiet -r docs/requirements.txt
	touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if (3, 11) <= sys.version_info < (3, 15) else "EvenArms needs Python 3.11 to 3.14. Name one like this: make run PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/run-ready: requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -r requirements.txt
	touch $@

.venv/kernels-ready: .venv/run-ready $(wildcard core/compiled/*.py core/problem/*.py core/solver/*/*.py)
	@echo "Preparing the solver, so that the first allocation starts at once."
	@$(BIN)/python -m core.allocation.warm_up
	@touch $@

.venv/test-ready: requirements.txt tests/requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -r tests/requirements.txt
	touch $@ .venv/run-ready
