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
	$(BIN)/spatialalign verify $(OUT)/ny8.gpkg sample_data/ny8.gpkg --quiet
	$(BIN)/spatialalign map $(OUT)/ny8.gpkg -o $(OUT)/ny8.png --overwrite
	$(BIN)/spatialalign rates sample_data/nc_aligned.gpkg sample_data/nc_sids.gpkg --standard study --per 1000 \
		-o $(OUT)/sids.gpkg --overwrite --quiet
	$(BIN)/spatialalign map $(OUT)/sids.gpkg -o $(OUT)/sids.png --overwrite
	@echo "See $(OUT)/ny8.png and $(OUT)/sids.png"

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
