"""Compare `spatialalign aggregate` with the max-p of pygeoda and spopt, each at its default settings.

    pip install pygeoda spopt
    python benchmarks/peers.py TRACTS.gpkg 15000 0-17:age_under5+age_5_17 65+:age_65_up

The file needs a GEOID field. Compactness is measured in the UTM zone of the map's centre.
"""

import argparse
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np


def with_pygeoda(units, population, floor):
    import pygeoda

    with tempfile.TemporaryDirectory() as folder:
        units[["geometry"]].to_file(Path(folder, "units.shp"))
        weights = pygeoda.rook_weights(pygeoda.open(str(Path(folder, "units.shp"))))
    # Similar coordinates are what makes its regions compact.
    return pygeoda.maxp_greedy(weights, [units.x.tolist(), units.y.tolist()], population.tolist(), floor)["Clusters"]


def with_spopt(units, population, floor):
    import libpysal
    from spopt.region import MaxPHeuristic

    np.random.seed(0)
    weights = libpysal.weights.Rook.from_dataframe(units, use_index=False)
    model = MaxPHeuristic(units.assign(population=population), weights, ["x", "y"], "population", floor)
    model.solve()
    return model.labels_


def with_spatialalign(units, population, floor):
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "units.gpkg"), Path(folder, "out.gpkg")
        units[["GEOID", "geometry"]].assign(people=population).to_file(source)
        options = ["-s", "all:people", "--min-population", str(floor), "-q", "-o", output]
        subprocess.run(
            [Path(sys.executable).with_name("spatialalign"), "aggregate", source, *options],
            check=True,
            capture_output=True,
        )
        return gpd.read_file(output).set_index("unit_id").support[units.GEOID].to_numpy()


def compactness(units, labels):
    """Mean Polsby-Popper score, and mean share of the convex hull."""
    shapes = units[["geometry"]].assign(label=np.asarray(labels)).dissolve("label")
    return (4 * np.pi * shapes.area / shapes.length**2).mean(), (shapes.area / shapes.convex_hull.area).mean()


def main():
    tools = {"spatialalign": with_spatialalign, "pygeoda": with_pygeoda, "spopt": with_spopt}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file")
    parser.add_argument("floor", type=float)
    parser.add_argument("bands", nargs="+", metavar="NAME:FIELD+FIELD")
    parser.add_argument("--tool", action="append", choices=tools)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    units = gpd.read_file(arguments.file)
    units = units.to_crs(units.estimate_utm_crs())
    units = units.set_geometry(units.make_valid()).assign(x=units.centroid.x, y=units.centroid.y)
    print("| band | tool | supports | Polsby-Popper | share of hull | seconds |\n|---|---|--:|--:|--:|--:|")
    for band in arguments.bands:
        name, fields = band.split(":")
        population = units[fields.split("+")].sum(axis=1).astype(float)
        for tool in arguments.tool or tools:
            began = time.perf_counter()
            labels = tools[tool](units, population, arguments.floor)
            seconds = time.perf_counter() - began
            roundness, convexity = compactness(units, labels)
            print(
                f"| {name} | {tool} | {len(set(labels))} | {roundness:.3f} | {convexity:.3f} | {seconds:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
