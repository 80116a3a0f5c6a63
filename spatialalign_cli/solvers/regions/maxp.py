"""Max-p regionalisation: as many compact, contiguous supports as can each meet the floors.

Start with too many supports. Anneal so that the short ones draw units from the rest, merge away a few
that stay short, and repeat until none is. Then anneal for shape alone.
"""

import math

import numpy as np

from ...core.partitions import FULL, canonical, totals
from ...core.problem import Adjacency, Flags, Floats, Ints
from ..floors import merge_cheapest
from ..graph import make_graph
from .kernels import Measures, sweep_regions

# Growing stops here, which leaves the average support at about its floor.
SEED_FILL = 0.55
SWEEPS_PER_STAGE = 12
# Small maps are cheap and their luck varies, so they are tried until about this many units have been.
UNITS_TRIED = 3000
MOST_TRIES = 12
HARD_FLOOR = 1e12


def max_p(adjacency: Adjacency, units: Measures, seed: int, effort: float) -> Ints:
    """Every piece of the map must hold the floors."""
    tries = min(MOST_TRIES, math.ceil(UNITS_TRIED / adjacency.size))
    found = [_Regions(adjacency, units, random, effort).build() for random in np.random.default_rng(seed).spawn(tries)]

    def merit(labels: Ints) -> tuple[int, float]:
        supports = _measure(adjacency, units, labels)
        return int(labels.max()), -float((supports.perimeter / np.sqrt(supports.area)).sum())

    return canonical(max(found, key=merit))


def _measure(adjacency: Adjacency, units: Measures, labels: Ints) -> Measures:
    area, perimeter = totals(labels, np.array([units.area, units.perimeter]))
    inner = adjacency.inside(labels)
    perimeter -= 2 * np.bincount(labels[inner.first], inner.border, len(area))
    return Measures(area, perimeter, np.ascontiguousarray(totals(labels, units.fill.T).T))


class _Regions:
    def __init__(self, adjacency: Adjacency, units: Measures, random: np.random.Generator, effort: float) -> None:
        self.adjacency, self.units, self.random = adjacency, units, random
        self.graph = make_graph(adjacency, adjacency.rows[2], random)
        self.labels, self.sweeps = np.arange(adjacency.size), max(1, round(SWEEPS_PER_STAGE * effort))
        # Moving one unit changes a support's fill by about this much.
        self.grain = float(np.minimum(units.fill.min(axis=1), 1).mean()) or 1.0

    def build(self) -> Ints:
        while (fill := self._fill()).min() < SEED_FILL:
            self._merge(fill, fill < min(SEED_FILL, 2 * np.median(fill) + 1e-9))
        while self._fill().min() < FULL:
            self._anneal(np.geomspace(0.3, 0.1, 8), np.geomspace(20, 1000, 8) / self.grain)
            self._merge_shortest()
        feasible = self.labels.copy()
        self._anneal(np.geomspace(0.4, 0.01, 200), np.full(200, HARD_FLOOR))
        return self.labels if self._fill().min() >= FULL else feasible

    def _merge_shortest(self) -> None:
        """Merge away a few of the short supports: more of them, the more is missing in all."""
        fill = self._fill()
        shortfall = np.where(fill < FULL, 1 - fill, 0)
        if shortfall.any():
            count = math.ceil(max(0.3 * shortfall.sum(), 0.04 * np.count_nonzero(shortfall)))
            shortest = np.argsort(fill, kind="stable")[:count]
            self._merge(fill, np.isin(np.arange(len(fill)), shortest))

    def _fill(self) -> Floats:
        return np.asarray(totals(self.labels, self.units.fill.T).min(axis=0))

    def _merge(self, fill: Floats, chosen: Flags) -> None:
        """Prefer a small neighbour with a long common border."""
        touching, area = self.adjacency.between(self.labels), np.bincount(self.labels, self.units.area)
        contact = touching.border / np.sqrt(area[touching.first] + area[touching.second])
        size = fill[touching.first] + fill[touching.second] + 0.01
        loss = size / np.sqrt(contact + 0.05) * self.random.uniform(0.9, 1.1, len(size))
        self.labels = merge_cheapest(touching, self.labels, chosen, loss)

    def _anneal(self, temperatures: Floats, penalties: Floats) -> None:
        supports = _measure(self.adjacency, self.units, self.labels)
        for stage in zip(temperatures.tolist(), penalties.tolist(), strict=True):
            sweep_regions(self.graph, self.units, supports, self.labels, stage, self.sweeps)
