PYTHON ?= python3
VENV ?= .venv
OUT ?= out
BIN = $(VENV)/bin

.PHONY: install demo test lint bench test-oldest clean

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev,dask]"
	touch $@

demo: install
	mkdir -p $(OUT)
	$(BIN)/spatialalign align sample_data/ny8.gpkg -o $(OUT)/ny8.gpkg --overwrite
	$(BIN)/spatialalign map $(OUT)/ny8.gpkg -o $(OUT)/ny8.png --overwrite
	$(BIN)/spatialalign atlas sample_data/ny8_tracts.gpkg --cases sample_data/ny8_cases_simulated.csv --years 5 \
		--title "Simulated cases in upstate New York" -o $(OUT)/atlas --overwrite

test: install
	$(BIN)/python -m pytest --quiet --numprocesses auto --maxprocesses 4

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# MAPS=folder adds its GeoPackages; PART=methods|units|collections|reach runs one table.
bench: install
	$(BIN)/python -m benchmarks.run $(if $(MAPS),--maps $(MAPS)) $(PART)

# The tests on the minimum versions that pyproject.toml declares.
test-oldest:
	$(PYTHON) -m venv --clear build/oldest
	sed -n '/^dependencies/,/^dev/s/.*"\([a-z-]*\)>=\([0-9.]*\)".*/\1==\2/p' pyproject.toml | grep -v ruff > build/oldest.txt
	build/oldest/bin/python -m pip install --quiet --constraint build/oldest.txt --editable ".[dev,dask]"
	build/oldest/bin/python -m pytest --quiet --numprocesses auto --maxprocesses 4

clean:
	rm -rf $(VENV) $(OUT) build dist
