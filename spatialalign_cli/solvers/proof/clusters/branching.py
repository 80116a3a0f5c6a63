"""Solve the cluster model in whole numbers, over only the entries that an alignment under some target can have."""

from typing import NamedTuple

import numpy as np

from ....core.problem import Floats
from ...control import Control
from ..standing import Standing, proven
from .building import build
from .cutting import violated_cuts
from .relaxation import Relaxation

# The target is as high as it can be with this many entries. Once it is reached, they double.
FIRST_ENTRIES, MOST_ENTRIES = 20_000, 160_000
# How far HiGHS's branch and bound is trusted, as a share of the cost plus one mean weight.
TOLERANCE = 1e-6


class Limits(NamedTuple):
    entries: float = np.inf
    rounds: float = np.inf
    nodes: int | None = None


def branch(relaxation: Relaxation, standing: Standing, control: Control, limits: Limits | None = None) -> None:
    """Stop when no cut is violated, though the model's best solution may be one that cannot be built.

    With `limits`, aim only at the full proof.
    """
    model, problem, rounds = relaxation.model, standing.problem, 0
    entry_bound = relaxation.pricer.bounds_with_each_entry(relaxation.best)
    if limits and (entry_bound < standing.cost).sum() > limits.entries:
        return
    room, limits = FIRST_ENTRIES, limits or Limits()
    while standing.is_open and room <= MOST_ENTRIES and rounds < limits.rounds and not control.should_stop():
        rounds, margin = rounds + 1, TOLERANCE * (standing.cost + model.grain)
        within_room = np.partition(entry_bound, room)[room] if room < len(entry_bound) else np.inf
        ceiling = standing.cost - (0.5 if problem.has_whole_costs else margin)
        target = min(ceiling, within_room - margin)
        if target <= standing.bound - 1:
            room *= 2
            continue
        possible = np.flatnonzero(entry_bound <= target + margin)
        model.add_entries(possible)
        solutions, bound = model.solve_whole(possible, relaxation.claims.columns, target, control, limits.nodes)
        if bound == np.inf and target == ceiling and not problem.has_whole_costs:
            standing.raise_bound(standing.cost)
        standing.raise_bound(proven(problem, min(bound, target) - margin))
        if not _learn_from(solutions, relaxation, standing):
            if bound < np.inf or target == ceiling:
                return
            room *= 2


def _learn_from(solutions: list[Floats], relaxation: Relaxation, standing: Standing) -> bool:
    """Build the best solution, and cut off each that is broken. Gives whether the best was."""
    model, cuts = relaxation.model, None
    if solutions:
        standing.offer(build(model, solutions[-1], standing.labels, relaxation.best.row_prices[model.cost_row]))
    for values in solutions:
        if cuts := violated_cuts(model, values):
            model.add_cuts(cuts)
    return cuts is not None or any(map(relaxation.claims.cut_off, solutions[-1:]))
