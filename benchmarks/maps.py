"""Generated maps: Voronoi tracts with simulated populations, regionalised once per collection."""

import geopandas as gpd
import numpy as np
import shapely

import spatialalign_cli as sa

# Per age band: its mean population in a tract, and its cases per person.
AGES = {"0_39": (2300, 4e-5), "40_64": (1300, 7e-4), "65_up": (550, 3e-3)}


def voronoi_tracts(units, random):
    side = 1000 * units**0.5
    frame = shapely.box(0, 0, side, side)
    cells = shapely.voronoi_polygons(shapely.multipoints(random.uniform(0, side, (units, 2))), extend_to=frame)
    return gpd.GeoDataFrame(
        {"GEOID": np.arange(units)}, geometry=shapely.intersection(shapely.get_parts(cells), frame), crs=3857
    )


def generate_counts(path, units):
    """People and cases in three age bands. A tract has about 2.6 cases, at the same risk everywhere."""
    random = np.random.default_rng(0)
    tracts, size = voronoi_tracts(units, random), random.lognormal(-0.1, 0.45, units)
    for name, (people, risk) in AGES.items():
        tracts[f"pop_{name}"] = (people * size * random.lognormal(-0.05, 0.3, units)).round().astype(int)
        tracts[f"cases_{name}"] = random.poisson(tracts[f"pop_{name}"] * risk)
    tracts.to_file(path)
    return path


def generate(path, units, collections, seed=0, units_per_support=16):
    random = np.random.default_rng(seed)
    tracts = voronoi_tracts(units, random)
    # Age bands differ in size, and each varies about the tract's own size.
    size, names = random.lognormal(0, 0.45, units), [f"c{index}" for index in range(collections)]
    for name in names:
        tracts[f"p_{name}"] = (random.uniform(600, 1200) * size * random.lognormal(0, 0.3, units)).round().astype(int)
    floors = {name: tracts[f"p_{name}"].mean() * units_per_support * random.uniform(0.7, 1.3) for name in names}
    made = sa.aggregate(tracts, {name: f"p_{name}" for name in names}, min_population=floors, seed=seed, effort=0.25)
    for name in names:
        tracts[f"s_{name}"] = made[name].support
    tracts.to_file(path)
    return path


def options_for(path):
    """A map holds one layer per collection, or columns s_NAME and p_NAME."""
    names = [name[2:] for name in gpd.read_file(path, layer=0, rows=1) if name.startswith("s_")]
    return [word for name in names for word in ("-c", f"{name}:s_{name}:p_{name}")]
