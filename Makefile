PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint benchmarks qt-libraries

run: .venv/installed
	@if [ -n "$$DISPLAY$$WAYLAND_DISPLAY" ]; then $(MAKE) --no-print-directory qt-libraries; fi
	$(BIN)/gcs demo

test: .venv/installed-dev qt-libraries
	$(BIN)/pytest -n 3 --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python .ci/check_layers.py

benchmarks: .venv/installed-benchmarks qt-libraries
	$(BIN)/python benchmarks/loop.py
	$(BIN)/python benchmarks/endurance.py
	$(BIN)/python -m benchmarks.window
	$(BIN)/python benchmarks/planning.py
	$(BIN)/python benchmarks/scenarios.py
	$(BIN)/python benchmarks/guard.py
	$(BIN)/python benchmarks/filters.py
	$(BIN)/python -m benchmarks.wizards
	$(BIN)/python -m benchmarks.indoor
	$(BIN)/python -m benchmarks.parameters
	$(BIN)/python -m benchmarks.calibration
	$(BIN)/python benchmarks/fleet.py
	$(BIN)/python benchmarks/start.py
	$(BIN)/python benchmarks/logs.py
	$(BIN)/python benchmarks/log_plot.py
	$(BIN)/python benchmarks/mapping.py
	$(BIN)/python benchmarks/riccati.py
	$(BIN)/python -m benchmarks.landmarks
	$(BIN)/python -m benchmarks.mono

qt-libraries: .venv/installed
	@$(BIN)/python -m gcs.cli.qt_libraries

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Perch needs Python 3.11 or later: make PYTHON=python3.11")'
	@$(PYTHON) -m venv .venv || { echo "On Debian or Ubuntu: sudo apt-get install -y python3-venv"; exit 1; }
	$(BIN)/pip install --quiet --disable-pip-version-check -e .
	@touch $@

.venv/installed-%: .venv/installed
	$(BIN)/pip install --quiet --disable-pip-version-check -e '.[$*]'
	@touch $@
