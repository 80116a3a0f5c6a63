"""Tabulate every set of units of a tiny map, and search its partitions."""

import numpy as np

from ....core.partitions import FULL, canonical
from ....core.problem import Flags, Ints, Problem
from ...control import Control
from ..standing import Standing
from .kernels import Path, Sets, cheapest_after

# Pairs of the most units and the most collections.
REACH = ((16, 4), (12, np.inf))


def is_tiny(problem: Problem) -> bool:
    return any(problem.unit_count <= units and problem.collection_count <= count for units, count in REACH)


def solve_tiny(standing: Standing, control: Control) -> None:
    problem, units = standing.problem, standing.problem.unit_count
    holds = np.arange(2**units) >> np.arange(units)[:, None] & 1  # (units, sets)
    is_support, can_split = _usable_sets(problem, holds)
    counts = problem.supports.max(axis=1) + 1
    original = (problem.supports[:, None] == np.arange(counts.max())[:, None]) @ (1 << np.arange(units))
    sets = Sets(
        is_support, can_split, problem.weights @ holds, original, counts, 0.0 if problem.has_whole_costs else 2.0**-48
    )
    support, best, holder, before = np.zeros((4, units), np.int64)
    path = Path(support, best, np.zeros((units, units)), holder, np.zeros(units), before)

    least = standing.cost
    for first in np.flatnonzero(is_support & holds[0]).tolist():
        if control.should_stop():
            return
        if (cost := cheapest_after(sets, path, first, least)) < least:
            least = cost
            standing.offer(canonical(holds[:, best].argmax(axis=1)))
    standing.raise_bound(standing.cost)


def _usable_sets(problem: Problem, holds: Ints) -> tuple[Flags, Flags]:
    """Give the sets that can be a support, and those whose every piece can."""
    everything, adjacency = np.arange(holds.shape[1]), problem.adjacency
    around = everything.copy()
    for unit, neighbours in enumerate(adjacency.neighbours):
        around |= holds[unit] * sum(1 << other for other in neighbours)
    first_piece = everything & -everything
    for _ in range(problem.unit_count):
        first_piece = around[first_piece] & everything
    is_support = (first_piece == everything) & (problem.fills @ holds >= FULL).all(axis=0)
    can_split = everything == 0
    for _ in range(problem.unit_count):
        can_split |= is_support[first_piece] & can_split[everything ^ first_piece]
    return is_support, can_split
