# Every target sets up what it needs under build/. QGIS itself and Wine come from apt where they are missing.

QGIS_PYTHON ?= /usr/bin/python3
SOLVERS := build/solvers-env/bin
PLUGIN := build/qgis-env/bin
NEWER_QGIS := build/qgis-3.44
NEWER_PLUGIN := build/qgis-3.44-env/bin
OLDEST := build/oldest-env/bin
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)
APT_INSTALL := $(SUDO) apt-get update && $(SUDO) env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends
# Most of pip's time would go to compiling modules that are never imported.
PIP_INSTALL := pip install --quiet --no-compile
ENGINE := ALLOCUS_PYTHON="$(CURDIR)/$(SOLVERS)/python"
# conda's activation turns on PROJ's downloads of datum grids, which no test may depend on.
ON_NEWER_QGIS := micromamba run --prefix "$(CURDIR)/$(NEWER_QGIS)" env PROJ_NETWORK=OFF QGIS_BIN="$(CURDIR)/$(NEWER_QGIS)/bin"
ON_EVERY_CORE := --numprocesses auto --maxprocesses 4
FILE_BY_FILE := --dist loadfile --no-loadscope-reorder
SHIPPED_CODE := algorithms solvers $(wildcard *.py)

export ALLOCUS_DATA ?= $(abspath ../shared/data)
export NUMBA_CACHE_DIR := $(CURDIR)/build/kernels
export ALLOCUS_LANGUAGE := en
export QT_QPA_PLATFORM := offscreen

.PHONY: demo test test-manual test-newer test-windows test-oldest test-zip lint kernels bench bench-install docs package qgis micromamba wine

demo: qgis
	$(QGIS_PYTHON) tools/demo.py build/demo

# Arguments for pytest go in ONLY, here and in the next two: make test-windows ONLY="-k cancel"
# A plugin test file stays in one process, since its tests share slow fixtures.
test: export OPENBLAS_NUM_THREADS := 1
test: qgis
	$(MAKE) --jobs 3 --output-sync --no-print-directory lint kernels $(PLUGIN)/ready
	$(SOLVERS)/pytest $(ON_EVERY_CORE) --dist worksteal tests/solvers $(ONLY)
	$(ENGINE) $(PLUGIN)/pytest $(ON_EVERY_CORE) $(FILE_BY_FILE) tests/plugin $(ONLY)

# Every page's walk-through in the real window, and every page's commands.
test-manual: kernels $(PLUGIN)/ready
	ALLOCUS_WALKTHROUGHS=all $(ENGINE) $(PLUGIN)/pytest tests/plugin/test_manual.py $(ONLY)

# The plugin's tests on conda-forge's QGIS 3.44.
test-newer: export OPENBLAS_NUM_THREADS := 1
test-newer: kernels $(NEWER_PLUGIN)/ready
	$(ENGINE) $(ON_NEWER_QGIS) $(NEWER_PLUGIN)/pytest $(ON_EVERY_CORE) $(FILE_BY_FILE) tests/plugin $(ONLY)

# The installer, the engine and every family on a Windows Python, under Wine.
test-windows: $(SOLVERS)/ready wine micromamba
	$(SOLVERS)/python tools/under_wine.py build/windows $(ONLY)

# Every method on a tiny case and every family on its example, with the oldest Python and libraries that are allowed.
test-oldest: $(OLDEST)/ready
	$(OLDEST)/python tools/compile_kernels.py
	$(OLDEST)/allocus demo

# A new user's way on both versions of QGIS: the ZIP, the engine, the manual's Zion example and the demo.
test-zip: $(NEWER_QGIS)/ready qgis
	$(QGIS_PYTHON) tools/from_zip.py check
	$(ON_NEWER_QGIS) $(QGIS_PYTHON) tools/from_zip.py check

# The plugin repository runs bandit too. The rules of flake8-qgis are those for Qt 6.
lint: $(SOLVERS)/ready
	$(SOLVERS)/ruff check
	$(SOLVERS)/ruff format --check
	$(SOLVERS)/bandit --quiet --recursive $(SHIPPED_CODE)
	$(SOLVERS)/flake8 --isolated --select QGS103,QGS104,QGS107,QGS4 algorithms $(wildcard *.py)
	mkdir -p build/typing && ln -sfn ../.. build/typing/allocus
	MYPYPATH=build/typing:tools $(SOLVERS)/mypy

kernels: $(SOLVERS)/ready
	$(SOLVERS)/python tools/compile_kernels.py

# For one family, or the benchmarks whose names hold some text: make bench ONLY=compact_site
# The everyday jobs: make bench ONLY=everyday SEED=2 THREADS=2 JOBS="site_ waste_LOM"
bench: $(SOLVERS)/ready $(PLUGIN)/ready
	PYTHONPATH=tools $(SOLVERS)/python -m allocus.benchmarks $(ONLY)

# The time from a new profile to a first plan, beside pip's for the libraries alone.
bench-install: qgis
	$(QGIS_PYTHON) tools/from_zip.py time

docs: $(PLUGIN)/ready
	$(PLUGIN)/python tools/parameter_tables.py

# For the plugin repository: make package PLUGIN_EMAIL=... PLUGIN_HOMEPAGE=... PLUGIN_REPOSITORY=... PLUGIN_TRACKER=...
package: $(SOLVERS)/ready
	$(SOLVERS)/python tools/package.py dist

qgis:
	@$(QGIS_PYTHON) -c "import ensurepip, numpy, osgeo.gdal, qgis.core" 2>/dev/null && command -v qgis_process >/dev/null && command -v xvfb-run >/dev/null || { \
	  $(APT_INSTALL) qgis qgis-providers python3-qgis python3-numpy python3-venv gdal-bin fonts-dejavu-core xvfb xauth; }

wine:
	@command -v wine >/dev/null || { $(APT_INSTALL) wine wine64; }

micromamba:
	@command -v micromamba >/dev/null || { echo "This needs micromamba on the PATH, to get packages from conda-forge." >&2; false; }

$(SOLVERS)/ready: pyproject.toml resources/engine.txt resources/cluster.txt tools/requirements-dev.txt | qgis
	$(QGIS_PYTHON) -m venv build/solvers-env
	$(SOLVERS)/$(PIP_INSTALL) --editable ".[cluster,dev]"
	touch $@

# QGIS's own packages, with pytest beside them. The engine's libraries must stay out: they would replace its NumPy.
# The two editable installs write the same egg-info, so they take turns.
$(PLUGIN)/ready: pyproject.toml tools/requirements-qgis.txt | $(SOLVERS)/ready
	$(QGIS_PYTHON) -m venv --system-site-packages build/qgis-env
	$(PLUGIN)/$(PIP_INSTALL) --requirement tools/requirements-qgis.txt
	$(PLUGIN)/$(PIP_INSTALL) --no-deps --editable .
	touch $@

$(NEWER_QGIS)/ready: | micromamba
	[ -x $(NEWER_QGIS)/bin/qgis_process ] || micromamba create --yes --quiet --prefix "$(CURDIR)/$(NEWER_QGIS)" --channel conda-forge qgis=3.44
	touch $@

$(NEWER_PLUGIN)/ready: pyproject.toml tools/requirements-qgis.txt $(NEWER_QGIS)/ready | $(SOLVERS)/ready
	$(NEWER_QGIS)/bin/python -m venv --system-site-packages build/qgis-3.44-env
	$(NEWER_PLUGIN)/$(PIP_INSTALL) --requirement tools/requirements-qgis.txt
	$(NEWER_PLUGIN)/$(PIP_INSTALL) --no-deps --editable .
	touch $@

$(OLDEST)/ready: pyproject.toml resources/engine.txt | micromamba
	[ -x $(OLDEST)/python ] || micromamba create --yes --quiet --prefix "$(CURDIR)/build/oldest-env" --channel conda-forge python=3.10 pip
	sed -E 's/>=([0-9.]+),.*/==\1.*/' resources/engine.txt > build/oldest-env/oldest.txt
	$(OLDEST)/$(PIP_INSTALL) --constraint build/oldest-env/oldest.txt --editable .
	touch $@
