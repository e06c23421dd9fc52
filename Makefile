PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test lint format bench docs constraints

install: .venv/.installed

.venv/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

demo: install
	$(BIN)/gateway demo $(ARGS)

test: install
	$(BIN)/pytest --numprocesses auto --dist loadfile $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: install
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

bench: install
	$(BIN)/python benchmarks/compiling.py
	$(BIN)/python benchmarks/inbox.py
	$(BIN)/python benchmarks/extensions.py

docs: install
	$(BIN)/python scripts/keys.py > docs/reference/keys.md

# Pins whatever the environment holds now.
constraints:
	$(BIN)/pip freeze --exclude-editable > constraints.txt
