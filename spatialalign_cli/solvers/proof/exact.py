"""The alignment problem as a mixed-integer program. docs/methods.md explains the model."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...core.cost import objective
from ...core.partitions import pieces, short_supports
from ...core.problem import Adjacency, Floats, Ints, Problem
from ...errors import InputError
from ..control import Control
from .cells import Cells
from .milp import Model

# Beyond this many rows HiGHS does not finish even the first relaxation in minutes.
MOST_ROWS = 100_000
# HiGHS is reliable only on moderate numbers, so large and fractional costs are proved to one part in this many.
RESOLUTION = 1e6


class Proof(NamedTuple):
    labels: Ints  # no dearer than the alignment given
    bound: float


def model_rows(problem: Problem) -> int:
    supports = int((problem.supports.max(axis=1) + 1).sum())
    return (2 * len(problem.adjacency.first) + problem.unit_count) * supports


def require_reach(problem: Problem) -> None:
    if (rows := model_rows(problem)) > MOST_ROWS:
        raise InputError(
            f"This map is too large for --method exact: its {problem.unit_count:,} units need {rows:,} constraints, "
            f"and the limit is {MOST_ROWS:,}. Use --method auto, which also proves how near optimal it is."
        )


def prove(
    problem: Problem, labels: Ints, control: Control, *, contiguous: bool, node_limit: int | None = None
) -> Proof:
    """Look for an alignment cheaper than `labels`. If there is provably none, the bound equals their cost.

    Without `contiguous` the model is a relaxation: much quicker, and good for a bound alone.
    """
    cost = objective(problem, labels).max_cost
    grain = float(np.gcd.reduce(problem.weights.astype(np.int64), axis=None)) if problem.has_whole_costs else 0.0
    is_exact = cost <= grain * RESOLUTION
    scale = 1 / grain if is_exact else RESOLUTION / cost
    # A unit that outweighs the whole cost is never moved, however much more it weighs.
    model, weights = Model(), np.minimum(problem.weights, 2 * cost) * scale
    worst = model.variables(1, upper=round(cost * scale) - 1, whole=True)
    keeps = model.variables(*weights.shape, whole=True)
    collection = np.arange(len(weights))
    model.sums_at_most(-weights.sum(axis=1), (collection[:, None], -weights, keeps), (collection, -1, worst))
    _pair_one_to_one(model, problem, keeps)
    joined = _partition(model, problem, keeps) if contiguous else None
    values, bound = model.minimise(int(worst[0]), control, node_limit)

    if values is not None and joined is not None:
        adjacency, inside = problem.adjacency, values[joined] > 0.5
        found = pieces(
            Adjacency(adjacency.size, adjacency.first[inside], adjacency.second[inside], adjacency.border[inside])
        )
        if not len(short_supports(found, problem.fills)) and (cheaper := objective(problem, found).max_cost) < cost:
            labels, cost = found, cheaper
    if bound >= cost * scale - 1e-4 and (is_exact or not problem.has_whole_costs):
        return Proof(labels, cost)
    # `worst` is the scaled cost rounded up, which matters unless scaled costs are whole.
    return Proof(labels, math.floor(max(0.0, math.ceil(min(bound, cost * scale) - 1e-4) - (not is_exact))) / scale)


def _pair_one_to_one(model: Model, problem: Problem, keeps: Ints) -> None:
    """The units that two collections both keep pair their supports one-to-one."""
    cells = Cells(problem.supports, pieces(problem.adjacency))
    matched = model.variables(cells.count, whole=True)
    for ends in (cells.rows, cells.columns):
        model.sums_at_most(np.ones(ends.max() + 1), (ends, 1, matched))
    of_pair = {tuple(pair): matched[cells.of_unit[:, index]] for index, pair in enumerate(cells.pairs.tolist())}
    # Triples are implied by pairs in whole numbers, but they stop every collection keeping half of each unit.
    for size in (2, 3) if problem.collection_count <= 8 else (2,):
        for group in combinations(range(problem.collection_count), size):
            model.at_most(
                1, *((1, keeps[one]) for one in group), *((-1, of_pair[two]) for two in combinations(group, 2))
            )


def _partition(model: Model, problem: Problem, keeps: Ints) -> Ints:
    """Supports are the pieces that joined pairs of neighbours form. Returns those variables."""
    first, second, units = problem.adjacency.first, problem.adjacency.second, np.arange(problem.unit_count)
    joined, root = model.variables(len(first), whole=True), model.variables(len(units), whole=True)
    model.at_most(1, (1, joined), (1, root[second]))  # any unit could be the root; take the lowest
    _drain_to_roots(model, problem, joined, root)
    for fill in problem.fills:
        _gather_floor(model, problem, joined, root, fill)

    for supports, kept in zip(problem.supports, keeps, strict=True):
        count = int(supports.max()) + 1
        partner, rooted = model.variables(len(units), count), model.variables(len(units), count)
        model.sums_at_most(np.ones(len(units)), (units[:, None], 1, partner))
        model.at_most(0, (1, kept), (-1, partner[units, supports]))
        for one, other in ((first, second), (second, first)):
            model.at_most(1, (1, partner[one]), (-1, partner[other]), (1, joined[:, None]))
        # Every piece has a root, so one root per input support means one piece.
        model.at_most(1, (1, partner), (1, root[:, None]), (-1, rooted))
        model.sums_at_most(np.ones(count), (np.arange(count), 1, rooted))
    return joined


def _flow(model: Model, problem: Problem, joined: Ints, capacity: float) -> list[tuple[Ints, int, Ints]]:
    """Add a flow along joined pairs, and give the terms of each unit's inflow less its outflow."""
    ends = np.array([problem.adjacency.first, problem.adjacency.second])
    flow = model.variables(*ends.shape, upper=capacity)
    model.at_most(0, (1, flow[0]), (1, flow[1]), (-capacity, joined))
    return [(ends[::-1], 1, flow), (ends, -1, flow)]


def _drain_to_roots(model: Model, problem: Problem, joined: Ints, root: Ints) -> None:
    """Each unit sends out one, and only roots absorb."""
    count = problem.unit_count
    model.sums_at_most(np.full(count, -1), *_flow(model, problem, joined, count), (np.arange(count), -count, root))


def _gather_floor(model: Model, problem: Problem, joined: Ints, root: Ints, fill: Floats) -> None:
    """Each support's root sends out one floor of flow, and each of its units absorbs at most its own fill."""
    model.sums_at_most(fill, *_flow(model, problem, joined, 1.0), (np.arange(problem.unit_count), 1, root))
