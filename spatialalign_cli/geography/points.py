"""Place points in their units."""

import re
from dataclasses import replace

import numpy as np
import shapely
from pyproj import CRS

from ..core.problem import Flags, Ints
from ..errors import InputError
from ..files.layer import Layer
from ..files.numbers import read_numbers
from ..notes import Notes
from .dissolve import closed
from .shapes import beside, in_crs
from .surface.meridian import side_by_side
from .units import Units

LONGITUDE, LATITUDE = re.compile("lon|long|lng|longitude", re.IGNORECASE), re.compile("lat|latitude", re.IGNORECASE)


def with_points(layer: Layer, notes: Notes) -> Layer | None:
    """Make points of a table's longitudes and latitudes. Gives None if it has none."""
    fields = [[name for name in layer.fields if pattern.fullmatch(name)] for pattern in (LONGITUDE, LATITUDE)]
    if any(len(names) != 1 for names in fields):
        return None
    east, north = (
        read_numbers(layer, names[0], "point" if layer.separator != ";" else None, notes) for names in fields
    )
    if (np.abs(east) > 360).any() or (np.abs(north) > 90).any():
        raise InputError(f"{layer.origin}: fields {fields[0][0]} and {fields[1][0]} do not hold degrees.")
    points = np.where(np.isnan(east + north), np.array(None), shapely.points(east, north))
    return replace(layer, shapes=points, crs=CRS(4326))


def place_points(layer: Layer, units: Units, notes: Notes) -> tuple[Ints, Flags]:
    """Give each point's unit, or -1, and mark the rows with no point. One on a border goes to the first unit."""
    assert layer.shapes is not None
    is_missing = shapely.is_missing(layer.shapes) | shapely.is_empty(layer.shapes)
    shapes = side_by_side(closed(units.coverage), units.crs)
    points = beside(in_crs(layer, shapely.centroid(layer.shapes), units.crs, notes), shapes, units.crs)
    unit, point = shapely.STRtree(points).query(shapes, predicate="intersects")
    placed = np.full(len(points), len(shapes))
    np.minimum.at(placed, point, unit)
    return np.where(placed < len(shapes), placed, -1), is_missing
