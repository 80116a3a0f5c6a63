"""Time `rates` on lists of one row per case: `python -m benchmarks.cases`. The cases are simulated."""

import sys
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .run import header, measure, row

SIDE = 100


def main():
    random, (y, x) = np.random.default_rng(0), np.divmod(np.arange(SIDE**2), SIDE)
    ids = np.array([f"42{unit:09}" for unit in range(SIDE**2)])
    people = {f"pop_{age}_{age + 4}": 500 for age in range(0, 85, 5)} | {"pop_85_up": 500}
    units = gpd.GeoDataFrame(
        {"GEOID": ids, "county": y // 10 * 10 + x // 10, **people}, geometry=shapely.box(x, y, x + 1, y + 1), crs=3857
    )
    header("cases", "seconds", "MB")
    with tempfile.TemporaryDirectory() as name:
        source, listed, output = (Path(name, file) for file in ("units.gpkg", "cases.csv", "rates.csv"))
        units.to_file(source)
        for count in (1_250_000, 2_500_000, 5_000_000):
            cases = {"GEOID": random.choice(ids, count), "age": random.integers(100, size=count)}
            cases |= {"sex": random.choice(["F", "M"], count), "year": random.integers(2016, 2021, count)}
            pd.DataFrame(cases).to_csv(listed, index_label="case_number")
            options = ["--partition-field", "county", "--cases", listed, "--years", 5, "--overwrite", "--json"]
            run = measure(
                Path(sys.executable).with_name("spatialalign"), "rates", source, source, "-o", output, *options
            )
            assert run.report["case_tally"]["counted"] == count
            row(f"{count:,}", f"{run.seconds:.1f}", f"{run.megabytes:,.0f}")


if __name__ == "__main__":
    main()
