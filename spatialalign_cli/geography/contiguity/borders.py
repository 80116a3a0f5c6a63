"""Measure the borders that polygons share, and find those that shared vertices miss.

Segments that two polygons have in common give the pairs of libpysal's Rook, and common vertices those of its
Queen. Only the segments left over need geometry, so a clean file pays for its coastline alone.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from ...core.problem import Adjacency, Flags, Floats, Ints, Objects
from ...settings import Contiguity

METRES_PER_DEGREE = 111_320.0
# Coordinates rounded to six decimals of a degree move by up to about 0.1 m.
DEFAULT_TOLERANCE = 0.2
# Contact over fewer tolerances than this is a corner.
CORNER = 4


class Borders(NamedTuple):
    exact: Adjacency  # by common segments or, for queen, vertices
    near: Adjacency  # by the other segments; a pair may be in both

    @property
    def adjacency(self) -> Adjacency:
        return self.exact.with_pairs(self.near.first, self.near.second, self.near.border)


class _Segments(NamedTuple):
    owner: Ints
    start: Floats  # (count, 2)
    end: Floats

    def take(self, chosen: Ints | Flags) -> "_Segments":
        return _Segments(self.owner[chosen], self.start[chosen], self.end[chosen])

    def ground_lengths(self, crs: CRS | None) -> Floats:
        middle = (self.start[:, 1] + self.end[:, 1]) / 2
        return np.asarray(np.hypot(*((self.end - self.start) * metres_per_step(crs, middle)).T))


def metres_per_step(crs: CRS | None, y: Floats) -> Floats:
    """Give the ground length of one step in x and in y at each `y`. Without a CRS, a step counts as a metre."""
    if crs is not None and crs.is_geographic:
        eastward = np.maximum(np.cos(np.radians(y)), 0.01)
        return np.asarray(np.column_stack([eastward, np.ones(len(y))]) * METRES_PER_DEGREE)
    return np.full((len(y), 2), crs.axis_info[0].unit_conversion_factor if crs is not None and crs.axis_info else 1.0)


def ground_areas(shapes: Objects, crs: CRS | None) -> Floats:
    return np.asarray(shapely.area(shapes) * metres_per_step(crs, shapely.bounds(shapes)[:, 1]).prod(axis=1))


def ground_perimeters(shapes: Objects, crs: CRS | None) -> Floats:
    segments = _segments(shapes)[0]
    return np.bincount(segments.owner, segments.ground_lengths(crs), len(shapes)).astype(np.float64)


def default_tolerance(shapes: Objects, crs: CRS | None) -> float:
    """Stay far below the width of a unit, which matters on toy grids and when the map's scale is unknown."""
    width = float(np.sqrt(np.median(ground_areas(shapes, crs))))
    return width * 1e-4 if crs is None else min(DEFAULT_TOLERANCE, width * 5e-3)


def find_borders(shapes: Objects, crs: CRS | None, contiguity: Contiguity, tolerance: float) -> Borders:
    segments, start_vertex, end_vertex = _segments(shapes)
    keys = np.minimum(start_vertex, end_vertex) * (len(start_vertex) + 1) + np.maximum(start_vertex, end_vertex)
    one, other = _sharing(keys, segments.owner)
    exact = [(segments.owner[one], segments.owner[other], segments.take(one).ground_lengths(crs))]
    unmatched = np.ones(len(keys), bool)
    unmatched[one] = unmatched[other] = False
    if contiguity == "queen":
        one, other = _sharing(start_vertex, segments.owner)
        exact.append((segments.owner[one], segments.owner[other], np.zeros(len(one))))

    by_vertices = Adjacency.from_pairs(len(shapes), *map(np.concatenate, zip(*exact, strict=True)))
    near = _near_borders(shapes, crs, segments.take(unmatched), by_vertices, contiguity, tolerance)
    return Borders(by_vertices, near)


def _segments(shapes: Objects) -> tuple[_Segments, Ints, Ints]:
    """List every segment of every ring, with a number for the vertex at each end."""
    polygons, unit_of_polygon = shapely.get_parts(shapes, return_index=True)
    rings, polygon_of_ring = shapely.get_rings(polygons, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    vertex = pd.factorize(points.view(np.complex128).ravel())[0]
    starts = np.flatnonzero((ring[:-1] == ring[1:]) & (vertex[:-1] != vertex[1:]))
    owner = unit_of_polygon[polygon_of_ring[ring[starts]]]
    return _Segments(owner, points[starts], points[starts + 1]), vertex[starts], vertex[starts + 1]


def _sharing(keys: Ints, owner: Ints) -> tuple[Ints, Ints]:
    """List the pairs of positions that have one key and different owners."""
    order = np.argsort(keys, kind="stable")
    ordered = np.append(keys[order], -1)
    ones, others = [], []
    alive, offset = np.arange(len(keys)), 0
    while len(alive):
        offset += 1
        alive = alive[ordered[alive] == ordered[alive + offset]]
        ones.append(order[alive])
        others.append(order[alive + offset])
    one, other = np.concatenate(ones), np.concatenate(others)
    different = owner[one] != owner[other]
    return one[different], other[different]


def _near_borders(
    shapes: Objects, crs: CRS | None, loose: _Segments, known: Adjacency, contiguity: Contiguity, tolerance: float
) -> Adjacency:
    """Find borders without common segments: T-junctions, hairline gaps and overlaps."""
    if not len(loose.owner):
        return Adjacency.from_pairs(len(shapes), loose.owner, loose.owner, np.zeros(0))
    scale = metres_per_step(crs, loose.start[:, 1])
    low, high = np.minimum(loose.start, loose.end), np.maximum(loose.start, loose.end)
    lines = shapely.linestrings(np.stack([loose.start, loose.end], axis=1))
    one, other = shapely.STRtree(lines).query(shapely.box(*(low - tolerance / scale).T, *(high + tolerance / scale).T))
    different = loose.owner[one] < loose.owner[other]
    one, other = one[different], other[different]

    # Measure in metres, from the start of the first segment of each pair.
    ends = [
        (points - loose.start[one]) * scale[one] for points in (loose.end[one], loose.start[other], loose.end[other])
    ]
    first = shapely.linestrings(np.stack([np.zeros_like(ends[0]), ends[0]], axis=1))
    slack = tolerance + 1e-9  # an exact T-junction is off by a rounding error once scaled
    close = shapely.distance(first, shapely.linestrings(np.stack(ends[1:], axis=1))) <= slack
    alongside = _length_alongside(ends[0][close], ends[1][close], ends[2][close], slack)
    touching = Adjacency.from_pairs(len(shapes), loose.owner[one[close]], loose.owner[other[close]], alongside)

    border = touching.border
    is_known = np.isin(touching.keys, known.keys[known.border > 0])
    doubtful = np.flatnonzero((border <= CORNER * slack) & ~is_known)
    border[doubtful] = _shared_length(shapes[touching.first[doubtful]], shapes[touching.second[doubtful]], crs, slack)
    keep = (border > 0) | (contiguity == "queen")
    return Adjacency(len(shapes), touching.first[keep], touching.second[keep], border[keep])


def _length_alongside(tip: Floats, start: Floats, end: Floats, tolerance: float) -> Floats:
    """How far the segment from `start` to `end` runs beside the one from the origin to `tip`.

    Both ends of the common stretch must be within the tolerance, so the point of a wedge does not count.
    """
    length = np.hypot(*tip.T)
    east, north = (tip / length[:, None]).T
    along = np.array([point[:, 0] * east + point[:, 1] * north for point in (start, end)])
    across = np.array([point[:, 1] * east - point[:, 0] * north for point in (start, end)])
    common = np.clip(along, 0, length)
    run = along[1] - along[0]
    offset = across[0] + (common - along[0]) * (across[1] - across[0]) / np.where(run == 0, 1, run)
    return np.where((np.abs(offset) <= tolerance).all(axis=0), np.abs(common[1] - common[0]), 0.0)


def _shared_length(ones: Objects, others: Objects, crs: CRS | None, tolerance: float) -> Floats:
    """The border that two shapes have by overlapping, or 0 where they meet only at a corner."""
    common = shapely.intersection(ones, others)
    outline, area = shapely.length(common), shapely.area(common)
    metres = metres_per_step(crs, shapely.bounds(ones)[:, 1]).mean(axis=1)
    length = np.where(area > 0, outline / 2, outline) * metres
    # Overlapping corners leave a small, stubby patch; an overlapping border leaves a long one.
    stubby = (outline**2 < 30 * area) & (outline < 0.02 * np.minimum(shapely.length(ones), shapely.length(others)))
    return np.where(stubby | (length <= CORNER * tolerance), 0.0, length)
