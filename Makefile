PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
MODELS := schaefer fox pella-tomlinson mhi age-structured spatial

.PHONY: demo test lint stan

demo: $(VENV)/installed
	$(BIN)/zoo compare

test: $(VENV)/installed-dev
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile $(ARGS)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

stan: $(VENV)/installed
	for model in $(MODELS); do for form in centred noncentred guided; do \
		$(BIN)/zoo render $$model --to stan --parameterisation $$form > stan/$$model.$$form.stan || exit; \
	done; done

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
