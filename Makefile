PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: demo test lint notebooks package

demo: $(READY)
	$(BIN)/mdl-jax demo --forecast 14 --out demo

test: $(READY)
	$(BIN)/pytest -n 2 --dist loadscope -m "not notebook and not package"

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

notebooks: $(READY)
	$(BIN)/pytest -m notebook

package: $(READY)
	$(BIN)/pytest -m package

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
