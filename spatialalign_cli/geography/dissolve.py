"""Merge the shapes of units into the shapes of supports."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import shapely

from ..core.partitions import members
from ..core.problem import Ints, Objects

MULTI = {0: shapely.multipoints, 1: shapely.multilinestrings, 2: shapely.multipolygons}


def dissolve(shapes: Objects, labels: Ints, jobs: int = 1) -> Objects:
    with ThreadPoolExecutor(jobs) as pool:
        return as_multi(np.array(list(pool.map(lambda units: _union(shapes[units]), members(labels))), object))


def _union(shapes: Objects) -> shapely.Geometry:
    """The coverage union is several times quicker, but right only where borders match exactly."""
    with suppress(shapely.errors.GEOSException):
        union = shapely.coverage_union_all(shapes)
        if union.area > 0 and union.is_valid and np.isclose(union.area, shapely.area(shapes).sum(), rtol=1e-9, atol=0):
            return union
    return shapely.union_all(shapes)


def as_multi(shapes: Objects) -> Objects:
    """One geometry type per layer, as strict GeoPackage readers expect."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    dimension = shapely.get_dimensions(parts)
    kept = dimension == dimension.max()
    return np.asarray(MULTI[int(dimension.max())](parts[kept], indices=owner[kept], out=np.empty(len(shapes), object)))
