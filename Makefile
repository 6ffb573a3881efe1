# Each target sets up what it needs, in a virtual environment of its own.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: example test lint docs pictures benchmark completion paper

example: .venv/has-plot
	$(BIN)/python examples/photograph.py

test: .venv/has-dev
	$(BIN)/python -m pytest -q -n 2 --dist loadfile

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

docs: .venv/has-docs
	$(BIN)/python -m sphinx --quiet --fresh-env --fail-on-warning --conf-dir docs . build/manual
	@echo "The manual is at build/manual/index.html"

pictures: .venv/has-bench
	$(BIN)/python docs/pictures.py
	$(BIN)/python examples/ising_transition.py docs/images/ising-transition.png

benchmark: .venv/has-bench
	$(BIN)/python -m benchmarks.speed

completion: .venv/has-bench
	$(BIN)/python -m benchmarks.completion

paper: .venv/has-bench
	$(BIN)/python -m benchmarks.paper
	$(BIN)/python -m benchmarks.paper.exact

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@
