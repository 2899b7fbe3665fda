VENV ?= .venv
BUILD ?= build
PYTHON := $(VENV)/bin/python
PORT ?= 8000
WINDOWS_PYTHON ?= ../shared/tools/windows-python
export VENV

# QGIS finds a plugin by the name of its folder, and a checkout may be called anything.
PLUGINS := $(abspath $(BUILD))/plugins
PARTS := metadata.txt __init__.py plugin.py core ui help LICENSE
HEADLESS := QT_QPA_PLATFORM=offscreen QGIS_PLUGINPATH="$(PLUGINS)"
# Each process takes whole files, since the tests of one file may share a server or a database.
PARALLEL ?= --numprocesses auto --maxprocesses 4 --dist loadfile --max-worker-restart 0
IN_ROOT := python3 -m pytest -p no:cacheprovider $(PARALLEL)

.PHONY: help demo test journeys lint run serve package bench screenshots fuzz test-debian13 test-unstable test-windows check-qgis4 check-zip tools checkers plugins

help: ## List these targets
	@grep -E '^[a-z0-9-]+:.*##' Makefile | sed -E 's/:.*## /\t/' | expand -t 16

demo: plugins ## Inspect a real grid, extract part of it and transform a layer, with qgis_process
	@$(HEADLESS) .ci/demo "$(BUILD)/demo"

test: tools ## Run the tests in real QGIS; DATUMGRIDS_THOROUGH=1 adds the slow ones, and ARGS are passed to pytest
	QT_QPA_PLATFORM=offscreen $(PYTHON) -m pytest $(PARALLEL) $(ARGS)

journeys: tools ## Drive the real desktop by mouse and keys, with the zip installed; ZIP names another than this checkout's
	DATUMGRIDS_ZIP="$(ZIP)" QT_QPA_PLATFORM=offscreen $(PYTHON) -m pytest tests/journeys $(ARGS)

lint: tools plugins ## Run ruff on all code and mypy on the source
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	cd "$(PLUGINS)" && "$(abspath $(VENV))/bin/mypy" --config-file "$(CURDIR)/pyproject.toml" -p datumgrids

run: plugins ## Open QGIS with the plugin, in a throwaway profile
	@QGIS_PLUGINPATH="$(PLUGINS)" .ci/desktop

serve: plugins ## Serve the web form on loopback; set DATUMGRIDS_GRID, and PORT if need be
	@echo "The form is at http://127.0.0.1:$(PORT)/datumgrids"
	@$(HEADLESS) DATUMGRIDS_GRID="$${DATUMGRIDS_GRID:-BETA2007.gsb}" QGIS_OPTIONS_PATH="$(abspath $(BUILD))/server" \
		PATH="/usr/bin:$$PATH" qgis_mapserver -l 1 127.0.0.1:$(PORT)

package: ## Build the zip in dist/; an upload needs EMAIL, HOMEPAGE, REPOSITORY and TRACKER
	@python3 .ci/package.py dist --email "$(EMAIL)" --homepage "$(HOMEPAGE)" --repository "$(REPOSITORY)" --tracker "$(TRACKER)"

bench: tools ## Measure speed and memory beside PROJ, GDAL and QGIS; ARGS names the groups to run
	QT_QPA_PLATFORM=offscreen PYTHONPATH=tests $(PYTHON) -m benchmarks $(ARGS)

screenshots: tools plugins ## Remake the manual's pictures in real QGIS under Xvfb
	QGIS_PLUGINPATH="$(PLUGINS)" tests/screenshots/take "$(BUILD)/screenshots"

fuzz: tools ## Fuzz each parser for SECONDS (default 20) with atheris
	@$(PYTHON) -c 'import atheris' 2>/dev/null || $(PYTHON) -m pip install -q atheris
	PYTHONPATH=tests $(PYTHON) -m fuzz "$(BUILD)/fuzz" $(or $(SECONDS),20) $(ARGS)

test-debian13: ## Run the tests on QGIS 3.44 and numpy 2, in a Debian 13 root (needs root)
	.ci/in-debian debian13 $(IN_ROOT) $(ARGS)

test-unstable: ## Run the tests on Debian unstable's QGIS and PROJ 9.9, in a root of its own (needs root)
	.ci/in-debian unstable $(IN_ROOT) $(ARGS)

test-windows: tools ## Run the core's tests in a Windows Python; WINDOWS_PYTHON is the command that starts it
	$(WINDOWS_PYTHON) -m pytest -p no:cacheprovider tests/core $(ARGS)

check-qgis4: checkers ## Check every Qt and QGIS name against PyQt6 and QGIS 4's stubs
	$(VENV)/checkers/bin/python .ci/check_qgis4.py
	@# QGS105 objects to passing iface, and the QGS2 rules guess at return values by the names of methods.
	$(VENV)/checkers/bin/flake8 --select QGS --extend-ignore QGS105,QGS2 __init__.py plugin.py ui

check-zip: checkers package ## Scan the zip as the plugin repository does
	$(VENV)/checkers/bin/python .ci/check_zip.py dist

tools:
	@.ci/setup tests

checkers: tools
	@.ci/setup venv $(VENV)/checkers .ci/checkers.txt

plugins:
	@.ci/setup qgis
	@mkdir -p "$(PLUGINS)/datumgrids"
	@for part in $(PARTS); do ln -sfn "$(CURDIR)/$$part" "$(PLUGINS)/datumgrids/$$part"; done
