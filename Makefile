# Each target installs what it needs into .venv, so Python 3.11 or later and make are enough.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint mutate bench clean

demo: .venv/has-eppproxy
	@$(BIN)/eppproxy demo $(ARGS)

# Tests wait for other processes, so it takes three workers to fill two cores.
test: .venv/has-test
	$(BIN)/pytest -n 3 --dist worksteal $(ARGS)

lint: .venv/has-lint .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

mutate: .venv/has-mutate .venv/has-test
	@$(BIN)/python -m tests.mutation $(ARGS)

bench: .venv/has-bench
	@$(BIN)/python -m benchmarks.hop $(ARGS)

clean:
	rm -rf .venv dist mutants .*_cache .hypothesis

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "eppproxy needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

# One stamp for the package, and one for each extra.
.venv/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.$(if $(filter-out eppproxy,$*),[$*])'
	@touch $@
