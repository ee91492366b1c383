# Needs Python 3.11 or later. Choose another with, for example: make demo PYTHON=python3.12
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test lint docs site clean

demo: $(VENV)/installed
	$(BIN)/frpot run configs/sample-anywhere.yaml

test: $(VENV)/installed-dev
	$(BIN)/python -m pytest -n auto --maxprocesses 8 --dist loadfile --no-loadscope-reorder -ra

# Runs Oasis and CLIMADA on our exports. CLIMADA needs GDAL, which comes from conda-forge.
CONDA ?= $(firstword $(foreach name,micromamba mamba conda,$(shell command -v $(name))))
TOOLS ?= $(abspath $(VENV))/tools

.PHONY: test-exports
test-exports: $(VENV)/installed-dev $(TOOLS)/oasis/installed $(TOOLS)/climada/installed
	FRPOT_OASIS_PYTHON=$(TOOLS)/oasis/bin/python FRPOT_CLIMADA_PYTHON=$(TOOLS)/climada/bin/python \
		$(BIN)/python -m pytest -rP tests/stages/catalogue/test_other_readers.py

$(TOOLS)/oasis/installed:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet oasislmf
	touch $@

$(TOOLS)/climada/installed:
	$(or $(CONDA),$(error CLIMADA needs micromamba, mamba or conda)) create --yes --quiet \
		--prefix $(@D) --override-channels --channel conda-forge python=3.11 gdal pip
	$(@D)/bin/python -m pip install --quiet climada
	touch $@

# As root, with Debian's SLURM installed; see the script.
.PHONY: test-slurm
test-slurm: $(VENV)/installed-dev
	tests/workflows/with_slurm.sh $(BIN)/python -m pytest tests/workflows/test_slurm.py

# Needs Chromium and chromedriver on PATH.
.PHONY: test-browser
test-browser: $(VENV)/installed-dev
	$(BIN)/python -m pip install --quiet selenium
	FRPOT_TEST_BROWSER=1 $(BIN)/python -m pytest tests/report/test_browser.py

# The demo and the tests on the lowest versions that pyproject.toml allows.
LOWEST ?= $(VENV)/lowest

.PHONY: test-lowest
test-lowest: $(VENV)/installed-dev
	$(PYTHON) -m venv --clear $(LOWEST)
	$(BIN)/python tests/lowest_versions.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --constraint $(LOWEST)/constraints.txt --editable '.[dev]'
	touch $(LOWEST)/installed $(LOWEST)/installed-dev
	$(MAKE) VENV=$(LOWEST) demo test

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/installed
	$(BIN)/python docs/config_reference.py
	$(BIN)/python docs/tutorials/run.py

site: $(VENV)/installed-dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs site

clean:
	rm -rf .venv dist results/sample-* site

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "frpot needs Python 3.11 or later: set PYTHON")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ $(VENV)/installed
