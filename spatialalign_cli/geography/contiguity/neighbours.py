"""Apply the rules of contiguity: borders or given neighbours, then boundaries, then islands."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ...core.partitions import common_refinement, detached, pieces
from ...core.problem import Adjacency, Objects
from ...errors import InputError, counted, few
from ...files.values import codes
from ...notes import Notes
from ...settings import Rules
from ..units import Units
from .borders import default_tolerance, find_borders
from .islands import link_pieces
from .pysal import libpysal_pairs

# libpysal walks every vertex in Python. Above this many units, `borders.py` gives the same pairs far sooner.
LIBPYSAL_UNITS = 20_000


@dataclass(frozen=True)
class Neighbourhood:
    adjacency: Adjacency
    rules: Rules  # with the tolerance that was used
    links: list[tuple[str, str]]
    detached: Objects  # ids of the units outside the largest piece of their zone, before linking
    given: Adjacency | None


def find_neighbours(
    units: Units,
    rules: Rules,
    given: Adjacency | None,
    boundaries: list[Objects],
    notes: Notes,
    libpysal_up_to: int | None = None,
) -> Neighbourhood:
    """Give the pairs of units that may share a support. `given` pairs replace those of the geometry."""
    units.require_shapes()
    limit = LIBPYSAL_UNITS if libpysal_up_to is None else libpysal_up_to
    if given is None:
        rules = _with_tolerance(rules, units)
    adjacency = _from_shapes(units, rules, limit, notes) if given is None else given
    zone = common_refinement(np.array([np.zeros(len(units.ids), np.int64), *map(codes, boundaries)]))
    adjacency = adjacency.inside(zone)

    piece = pieces(adjacency)
    cut_off = units.ids[detached(adjacency, zone)]
    links = link_pieces(units, zone, piece) if rules.islands == "link" else np.zeros((0, 2), np.int64)
    named = [(str(units.ids[one]), str(units.ids[other])) for one, other in links]
    if named:
        listed = few(f"{one} to {other}" for one, other in named)
        notes.warn(f"{units.origin}: linked {counted(len(named), 'detached piece')} to the nearest unit: {listed}.")
        adjacency = adjacency.with_pairs(*links.T)
    return Neighbourhood(adjacency, rules, named, cut_off, given)


def _with_tolerance(rules: Rules, units: Units) -> Rules:
    shapes = units.require_shapes()
    if not shapely.area(shapes).any():
        raise InputError(
            f"{units.origin}: holds no polygons. For lines or points, give neighbours with --weights FILE.gal."
        )
    return replace(rules, tolerance=default_tolerance(shapes, units.crs)) if rules.tolerance is None else rules


def _from_shapes(units: Units, rules: Rules, libpysal_up_to: int, notes: Notes) -> Adjacency:
    shapes, tolerance = units.require_shapes(), rules.tolerance or 0.0
    # libpysal holds the interpreter lock, and most of our own array code does not, so the two overlap.
    with ThreadPoolExecutor(1) as pool:
        measuring = pool.submit(find_borders, shapes, units.crs, rules.contiguity, tolerance)
        pairs = libpysal_pairs(shapes, rules.contiguity) if len(shapes) <= libpysal_up_to else None
        borders = measuring.result()
    exact = borders.exact if pairs is None else pairs.measured_by(borders.exact)
    adjacency = exact.with_pairs(borders.near.first, borders.near.second, borders.near.border)
    if inexact := len(adjacency.first) - len(exact.first):
        notes.warn(
            f"{units.origin}: {counted(inexact, 'pair')} of neighbours without shared vertices, found from "
            f"borders that overlap or lie within {tolerance:.3g} m (--tolerance)."
        )
    return adjacency
