"""The segments of the units' outlines, and which of them two units have in common."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from ...core.problem import Adjacency, Flags, Floats, Ints, Objects
from .ground import metres_per_step


class Segments(NamedTuple):
    owner: Ints
    start: Floats  # (count, 2)
    end: Floats

    def take(self, chosen: Ints | Flags) -> "Segments":
        return Segments(self.owner[chosen], self.start[chosen], self.end[chosen])

    def ground_lengths(self, crs: CRS | None) -> Floats:
        return np.asarray(np.hypot(*((self.end - self.start) * metres_per_step(crs, self.middles[:, 1])).T))

    @property
    def middles(self) -> Floats:
        return (self.start + self.end) / 2

    @property
    def lines(self) -> Objects:
        return np.asarray(shapely.linestrings(np.stack([self.start, self.end], axis=1)))


class Outlines(NamedTuple):
    shared: Adjacency  # the pairs with common segments, as libpysal's Rook gives them
    loose: Segments  # those that no other unit has: the coast, and wherever borders do not match


def segments_of(shapes: Objects) -> Segments:
    """List every segment of every ring."""
    polygons, shape_of_polygon = shapely.get_parts(shapes, return_index=True)
    rings, polygon_of_ring = shapely.get_rings(polygons, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    starts = np.flatnonzero((ring[:-1] == ring[1:]) & (points[:-1] != points[1:]).any(axis=1))
    return Segments(shape_of_polygon[polygon_of_ring[ring[starts]]], points[starts], points[starts + 1])


def match_outlines(shapes: Objects, crs: CRS | None) -> Outlines:
    segments = segments_of(shapes)
    start, end = np.split(_vertex_numbers(np.concatenate([segments.start, segments.end])), 2)
    keys = np.minimum(start, end) * (len(start) + 1) + np.maximum(start, end)
    one, other = _sharing(keys, segments.owner)
    is_loose = np.ones(len(keys), bool)
    is_loose[one] = is_loose[other] = False
    lengths = segments.take(one).ground_lengths(crs)
    shared = Adjacency.from_pairs(len(shapes), segments.owner[one], segments.owner[other], lengths)
    return Outlines(shared, segments.take(is_loose))


def sharing_a_vertex(shapes: Objects) -> tuple[Ints, Ints]:
    """Give the pairs of libpysal's Queen, with repeats."""
    segments = segments_of(shapes)
    one, other = _sharing(_vertex_numbers(segments.start), segments.owner)
    return segments.owner[one], segments.owner[other]


def _vertex_numbers(points: Floats) -> Ints:
    return np.asarray(pd.factorize(points.view(np.complex128).ravel())[0])


def _sharing(keys: Ints, owner: Ints) -> tuple[Ints, Ints]:
    """List the pairs of positions that have one key and different owners."""
    order = np.argsort(keys, kind="stable")
    ordered = np.append(keys[order], -1)
    ones, others = [order[:0]], [order[:0]]
    alive, offset = np.arange(len(keys)), 0
    while len(alive):
        offset += 1
        alive = alive[ordered[alive] == ordered[alive + offset]]
        ones.append(order[alive])
        others.append(order[alive + offset])
    one, other = np.concatenate(ones), np.concatenate(others)
    different = owner[one] != owner[other]
    return one[different], other[different]
