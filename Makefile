PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
PYTEST := $(BIN)/python -m pytest --numprocesses 2 --dist loadfile

.PHONY: demo test test-all lint stan docs

demo: $(VENV)/installed
	$(BIN)/zoo compare

test: $(VENV)/installed-dev
	$(PYTEST) -m "not slow" $(ARGS)

test-all: $(VENV)/installed-dev
	$(PYTEST) $(ARGS)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

stan: $(VENV)/installed
	for model in schaefer fox pella-tomlinson mhi; do for form in centred noncentred guided; do \
		$(BIN)/zoo render $$model --to stan --parameterisation $$form > stan/$$model.$$form.stan || exit; \
	done; done
	for model in age-structured spatial; do \
		$(BIN)/zoo render $$model --to stan > stan/$$model.stan || exit; \
	done

docs: $(VENV)/installed
	$(BIN)/python -m zoo.report.glossary > docs/glossary.md

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
