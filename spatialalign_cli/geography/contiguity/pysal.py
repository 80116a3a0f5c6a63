"""Neighbours from libpysal, which is imported only when needed because it is slow to load."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
import shapely

from ...core.problem import Adjacency, Objects
from ...errors import InputError
from ...settings import Contiguity


def libpysal_pairs(shapes: Objects, contiguity: Contiguity) -> Adjacency:
    """Give the pairs of libpysal's Rook or Queen. Their borders are not measured."""
    import libpysal.io  # noqa: F401 - `io` and `weights` import each other, and load only in this order
    from libpysal.weights import Queen, Rook

    # Rook would take a vertex that two shapes both repeat for a shared edge.
    outlines = shapely.remove_repeated_points(shapes)
    neighbours = (Queen if contiguity == "queen" else Rook)(outlines, silence_warnings=True).neighbors
    one = np.repeat(list(neighbours), [len(others) for others in neighbours.values()])
    other = np.fromiter(chain.from_iterable(neighbours.values()), np.int64)
    return Adjacency.from_pairs(len(shapes), one, other, np.zeros(len(one)))


def listed_neighbours(weights: object) -> Mapping[Any, Sequence[Any]]:
    """Give each id's neighbours in a libpysal `W` or `Graph`."""
    from libpysal.graph import Graph
    from libpysal.weights import W

    if not isinstance(weights, W | Graph):
        raise InputError(f"weights must be a libpysal W or Graph, not {type(weights).__name__}.")
    return dict(weights.neighbors)
