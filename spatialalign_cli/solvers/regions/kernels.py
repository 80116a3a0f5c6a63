"""Anneal a fixed number of supports toward their floors and toward compact shapes."""

from typing import NamedTuple

import numpy as np

from ...core.compiled import kernel, step
from ...core.problem import Floats, Ints
from ..graph import Graph, accepts, below, can_leave


class Measures(NamedTuple):
    """Of each unit, or of each support."""

    area: Floats
    perimeter: Floats
    fill: Floats  # (count, floors): fraction of each floor


@step
def _energy(
    units: Measures, supports: Measures, support: int, unit: int, sign: float, shared: float, penalty: float
) -> float:
    """Of a support with `unit` added (1), removed (-1) or neither (0). `shared` is their common border."""
    shortfall = 0.0
    for floor in range(units.fill.shape[1]):
        missing = 1 - 1e-10 - supports.fill[support, floor] - sign * units.fill[unit, floor]
        # The square draws surplus from afar; the linear part closes the last of the gap.
        shortfall += max(0.0, missing) * (1 + 4 * missing)
    perimeter = supports.perimeter[support] + sign * (units.perimeter[unit] - 2 * shared)
    area = max(supports.area[support] + sign * units.area[unit], 1e-30)
    # Overlapping units can understate a perimeter, but no shape is rounder than a circle.
    return float(penalty * shortfall + max(perimeter / np.sqrt(area), 2 * np.sqrt(np.pi)))


@step
def _transfer(units: Measures, supports: Measures, support: int, unit: int, sign: float, shared: float) -> None:
    supports.area[support] += sign * units.area[unit]
    supports.perimeter[support] += sign * (units.perimeter[unit] - 2 * shared)
    for floor in range(units.fill.shape[1]):
        supports.fill[support, floor] += sign * units.fill[unit, floor]


@kernel
def sweep_regions(
    graph: Graph, units: Measures, supports: Measures, label: Ints, stage: tuple[float, float], sweeps: int
) -> None:
    temperature, penalty = stage
    for _ in range(sweeps):
        for unit in range(len(label)):
            degree = graph.start[unit + 1] - graph.start[unit]
            source = label[unit]
            target = label[graph.neighbour[graph.start[unit] + below(graph, degree)]] if degree else source
            if target == source:
                continue
            leaving, joining, fellows = 0.0, 0.0, 0
            for edge in range(graph.start[unit], graph.start[unit + 1]):
                other = label[graph.neighbour[edge]]
                leaving += graph.border[edge] * (other == source)
                joining += graph.border[edge] * (other == target)
                fellows += other == source
            change = 0.0
            for support, sign, shared in ((source, -1.0, leaving), (target, 1.0, joining)):
                change += _energy(units, supports, support, unit, sign, shared, penalty)
                change -= _energy(units, supports, support, unit, 0.0, 0.0, penalty)
            if fellows and accepts(graph, change, temperature) and can_leave(graph, label, unit):
                _transfer(units, supports, source, unit, -1.0, leaving)
                _transfer(units, supports, target, unit, 1.0, joining)
                label[unit] = target
