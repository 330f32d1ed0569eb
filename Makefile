# Every target sets up what it needs under build/. QGIS itself comes from apt where it is missing.

QGIS_PYTHON ?= /usr/bin/python3
SOLVERS := build/solvers-env/bin
PLUGIN := build/qgis-env/bin
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)

export ALLOCUS_DATA ?= $(abspath ../shared/data)
export NUMBA_CACHE_DIR := $(CURDIR)/build/kernels
export ALLOCUS_LANGUAGE := en
export QT_QPA_PLATFORM := offscreen

.PHONY: demo test test-newer lint bench docs package qgis

demo: qgis
	$(QGIS_PYTHON) tools/demo.py build/demo

test: lint $(PLUGIN)/ready
	$(SOLVERS)/pytest tests/solvers
	ALLOCUS_PYTHON="$(CURDIR)/$(SOLVERS)/python" $(PLUGIN)/pytest tests/plugin

# The plugin's tests on Debian 13's QGIS 3.40, in a chroot.
test-newer: $(SOLVERS)/ready
	$(SUDO) env PATH="$(CURDIR)/$(SOLVERS):$$PATH" ALLOCUS_DATA="$(ALLOCUS_DATA)" tools/newer_qgis.sh

lint: $(SOLVERS)/ready
	$(SOLVERS)/ruff check
	$(SOLVERS)/ruff format --check
	mkdir -p build/typing && ln -sfn ../.. build/typing/allocus
	MYPYPATH=build/typing:tools $(SOLVERS)/mypy

# For one family, or the benchmarks whose names hold some text: make bench ONLY=compact_site
bench: $(SOLVERS)/ready $(PLUGIN)/ready
	PYTHONPATH=tools $(SOLVERS)/python -m allocus.benchmarks $(ONLY)

docs: $(PLUGIN)/ready
	$(PLUGIN)/python tools/parameter_tables.py

package: $(SOLVERS)/ready
	$(SOLVERS)/python tools/package.py dist

qgis:
	@$(QGIS_PYTHON) -c "import ensurepip, numpy, osgeo.gdal, qgis.core" 2>/dev/null && command -v qgis_process >/dev/null && command -v xvfb-run >/dev/null || { \
	  $(SUDO) apt-get update && $(SUDO) env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
	    qgis qgis-providers python3-qgis python3-numpy python3-venv gdal-bin fonts-dejavu-core xvfb xauth; }

$(SOLVERS)/ready: pyproject.toml resources/engine.txt resources/cluster.txt tools/requirements-dev.txt | qgis
	$(QGIS_PYTHON) -m venv build/solvers-env
	$(SOLVERS)/pip install --quiet --editable ".[cluster,dev]"
	touch $@

# QGIS's own packages, with pytest beside them. The engine's libraries must stay out: they would replace its NumPy.
$(PLUGIN)/ready: pyproject.toml | qgis
	$(QGIS_PYTHON) -m venv --system-site-packages build/qgis-env
	$(PLUGIN)/pip install --quiet "pytest>=8,<10" "pytest-qgis>=2.1,<3"
	$(PLUGIN)/pip install --quiet --no-deps --editable .
	touch $@
