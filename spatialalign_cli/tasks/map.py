"""Draw whichever kind of result a file holds."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from matplotlib.figure import Figure

from ..alignment.posing import pose
from ..alignment.results import read_alignment, units_layer
from ..alignment.stored import RATES
from ..core.cost import pairings
from ..errors import InputError
from ..files.readers.metadata import read_metadata
from ..files.sources import Opener
from ..files.values import codes
from ..geography.contiguity.neighbours import find_neighbours
from ..notes import Notes
from ..pictures.alignment import draw_alignment
from ..pictures.rates import draw_rates
from ..settings import Reading, Rules


def draw(path: Path, notes: Notes) -> Figure:
    layers = Opener(Reading(), notes).layers(path)
    metadata = read_metadata(path)
    for layer in layers:
        if layer.stored_name == RATES and {"adjusted_rate", "suppressed"} <= set(layer.fields):
            return draw_rates(gpd.GeoDataFrame(layer.table, geometry=layer.shapes, crs=layer.crs), metadata or {})
    if units_layer(layers) is None:
        raise InputError(f"{path}: holds neither an alignment nor rates. Give a GeoPackage from `align` or `rates`.")
    stored = read_alignment(layers, metadata, notes)
    notes.raise_faults()
    # Supports that meet only at a corner, or across a boundary, should differ in colour too.
    touching = Rules("queen", "separate", stored.recipe.tolerance)
    units = stored.study.units
    given = None if shapely.area(units.require_shapes()).any() else stored.neighbours
    adjacency = find_neighbours(units, touching, given, Notes(quiet=True), libpysal_up_to=0).adjacency
    problem = pose(stored.study, adjacency, np.array(stored.recipe.floors), stored.recipe.cost)
    labels = codes(stored.labels)
    return draw_alignment(stored.study, problem, labels, pairings(problem, labels))
