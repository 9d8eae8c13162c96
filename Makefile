PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# A file stays on one worker, so that its servers and fits are made once. `make test PARALLEL=` runs serially.
PARALLEL ?= --numprocesses logical --maxprocesses 6 --dist loadfile --no-loadscope-reorder

.PHONY: demo test lint install image-test clean

demo: $(VENV)/.installed
	$(BIN)/quietheat demo --out out/demo

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest $(PARALLEL)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: $(VENV)/.installed

image-test:
	bash scripts/image-test.sh

clean:
	rm -rf $(VENV) build dist app/*.egg-info

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "quietheat needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV) || { rm -rf $(VENV); exit 1; }

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --constraint constraints.txt --editable '.[bridge]'
	touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --constraint constraints.txt --editable '.[dev,bridge,listen,postgres,s3]'
	touch $@ $(VENV)/.installed
