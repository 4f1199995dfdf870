PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: fig5 test lint docs figures validate bench

fig5: $(VENV)/.installed
	$(BIN)/linksim run runs/fig5.toml

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest --numprocesses=auto --maxprocesses=4 --dist=worksteal

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site, in build/site/. Any warning, such as a broken link, stops the build.
docs: $(VENV)/.installed-dev
	$(BIN)/mkdocs build

CAMPAIGNS := fig5 feedback fig5_gains fig5_deep objectives mimo4x4 detectors
# Runs the campaign FOLDER/NAME.toml, and copies one PICTURE and one TABLE of it into figures/.
figure = $(BIN)/linksim run $(1)/$(2).toml && \
    cp results/$(2)/$(3).png figures/$(2).png && cp results/$(2)/$(4).csv figures/$(2).csv

figures: $(VENV)/.installed
	for name in fig1 fig2 fig4 loadings short_codes; do $(BIN)/python runs/$$name.py || exit; done
	for name in $(CAMPAIGNS); do $(call figure,runs,$$name,fer,results) || exit; done
	$(call figure,linksim/templates,nr-shaping,fer,results)
	$(call figure,linksim/templates,nr-throughput,throughput,results)
	$(call figure,runs,amplifier,thresholds,thresholds)
	$(BIN)/linksim plot results/amplifier --y threshold --out figures/amplifier.png \
	    --xlabel "Input back-off (dB)"
	$(call figure,runs,feedback_cdl,thresholds,thresholds)
	$(BIN)/linksim plot results/feedback_cdl --y threshold --out figures/feedback_cdl.png \
	    --xlabel "The terminal's speed (km/h)"
	$(call figure,runs,tx_estimation,thresholds,thresholds)
	$(BIN)/linksim plot results/tx_estimation --y threshold --out figures/tx_estimation.png \
	    --xlabel "Variance of the transmitter's estimation error"

# MATRICES names a folder with other people's parity-check files; see docs/validation.md.
validate: $(VENV)/.installed
	$(BIN)/python runs/validation/validate.py $(if $(MATRICES),--matrices "$(MATRICES)")

# XDSOPL and AFF3CT name programs that are already built, and SIONNA a Python that has Sionna.
# RELEASE is a checkout of another version of linksim. See docs/performance.md.
bench: $(VENV)/.installed
	$(BIN)/python benchmarks/decoders.py $(if $(XDSOPL),--xdsopl "$(XDSOPL)") $(if $(AFF3CT),--aff3ct "$(AFF3CT)")
	$(if $(SIONNA),$(BIN)/python benchmarks/beside_sionna.py "$(SIONNA)")
	$(BIN)/python benchmarks/trellis.py $(if $(AFF3CT),--aff3ct "$(AFF3CT)")
	$(BIN)/python benchmarks/polar.py $(if $(AFF3CT),--aff3ct "$(AFF3CT)")
	$(BIN)/python benchmarks/feedback.py
	$(BIN)/python benchmarks/stages.py
	$(BIN)/python benchmarks/give_up.py
	$(BIN)/python benchmarks/commands.py $(if $(RELEASE),--release "$(RELEASE)" --fig5)
	$(if $(RELEASE),$(BIN)/python benchmarks/worker_time.py "$(RELEASE)" --whole)

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else "linksim needs Python 3.11 or later; try: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(PIP) --editable .
	touch $@

# pyldpc's build imports NumPy without declaring it, and needs a recent setuptools.
$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(PIP) --editable ".[dev]"
	$(PIP) --upgrade setuptools wheel
	$(PIP) --no-build-isolation pyldpc
	touch $@ $(VENV)/.installed
