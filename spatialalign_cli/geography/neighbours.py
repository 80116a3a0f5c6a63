"""Apply the rules of contiguity: borders or given neighbours, then boundaries, then islands."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..core.partitions import common_refinement, members, pieces
from ..core.problem import Adjacency, Ints, Objects
from ..errors import InputError, counted, few
from ..files.values import codes
from ..notes import Notes
from ..settings import Rules
from .borders import default_tolerance, find_borders, metres_per_step
from .units import Units


@dataclass(frozen=True)
class Neighbourhood:
    adjacency: Adjacency
    rules: Rules  # with the tolerance that was used
    links: list[tuple[str, str]]
    detached: Objects  # ids of the units outside the largest piece of their zone, before linking
    given: Adjacency | None


def find_neighbours(
    units: Units, rules: Rules, given: Adjacency | None, boundaries: list[Objects], notes: Notes
) -> Neighbourhood:
    shapes = units.require_shapes()
    if given is not None:
        adjacency = given
    elif not shapely.area(shapes).any():
        raise InputError(
            f"{units.origin}: holds no polygons. For lines or points, give neighbours with --weights FILE.gal."
        )
    else:
        tolerance = default_tolerance(shapes, units.crs) if rules.tolerance is None else rules.tolerance
        rules = replace(rules, tolerance=tolerance)
        adjacency, inexact = find_borders(shapes, units.crs, rules.contiguity, tolerance)
        if inexact:
            notes.warn(
                f"{units.origin}: {counted(inexact, 'pair')} of neighbours without shared vertices, found from "
                f"borders that overlap or lie within {tolerance:.3g} m (--tolerance)."
            )

    zone = common_refinement(np.array([np.zeros(len(shapes), np.int64), *map(codes, boundaries)]))
    adjacency = adjacency.inside(zone)
    piece = pieces(adjacency)
    broken = [inside for inside in members(zone) if np.ptp(piece[inside])]
    detached = [unit for inside in broken for unit in inside[piece[inside] != np.bincount(piece[inside]).argmax()]]
    links = []
    if broken and rules.islands == "link":
        links = [
            link for inside in broken for link in inside[_links(units.take(inside), codes(piece[inside]))].tolist()
        ]
        one, other = np.array(links).T
        first, second = np.r_[adjacency.first, one], np.r_[adjacency.second, other]
        adjacency = Adjacency.from_pairs(len(shapes), first, second, np.r_[adjacency.border, np.zeros(len(one))])
    named = [(str(units.ids[one]), str(units.ids[other])) for one, other in links]
    if named:
        listed = few(f"{one} to {other}" for one, other in named)
        notes.warn(f"{units.origin}: linked {counted(len(named), 'detached piece')} to the nearest unit: {listed}.")
    return Neighbourhood(adjacency, rules, named, units.ids[np.array(detached, np.int64)], given)


def _links(units: Units, piece: Ints) -> Ints:
    """Join the smallest piece to its nearest unit, again and again, until one piece is left."""
    shapes = units.require_shapes()
    tree, bounds = shapely.STRtree(shapes), shapely.bounds(shapes)
    groups = dict(enumerate(members(piece)))
    piece, links = piece.copy(), []
    while len(groups) > 1:
        smallest = min(groups, key=lambda label: len(groups[label]))
        inside = groups.pop(smallest)
        low, high = bounds[inside, :2].min(axis=0), bounds[inside, 2:].max(axis=0)
        reach = float((high - low).max()) / 8 or float(np.ptp(bounds, axis=0).max()) / len(shapes) or 1.0
        while not (piece[tree.query(shapely.box(*(low - reach), *(high + reach)))] != smallest).any():
            reach *= 2
        # The first hit may lie at a corner of the box, so look far enough to see anything nearer.
        scale = metres_per_step(units.crs, (low[1:] + high[1:]) / 2)[0]
        margin = float(np.hypot(*((high - low + reach) * scale))) / scale
        near = np.sort(tree.query(shapely.box(*(low - margin), *(high + margin))))
        near = near[piece[near] != smallest]
        ours, theirs = (shapely.transform(shapes[side], scale.__mul__) for side in (inside, near))
        (one, other), distance = shapely.STRtree(theirs).query_nearest(ours, return_distance=True)
        best = np.lexsort((other, one, distance))[0]
        links.append((inside[one[best]], near[other[best]]))
        piece[inside] = target = int(piece[near[other[best]]])
        groups[target] = np.sort(np.r_[groups[target], inside])
    return np.array(links)
