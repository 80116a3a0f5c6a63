"""Close the gap between an alignment and the bound: which proofs are tried, and how much work each gets."""

from dataclasses import replace

import numpy as np

from ...core.cost import pairings
from ...core.problem import Adjacency, Problem
from ..control import Control
from .clusters.branching import branch
from .clusters.estimate import Estimate
from .clusters.listing import list_clusters
from .clusters.relaxation import Relaxation
from .flows import model_rows, prove_by_flows
from .standing import Standing
from .tiny.partitions import is_tiny, solve_tiny
from .tolls.bound import lower_bound

# What `auto` can afford, at effort 1. No limit counts seconds, so results repeat.
CHEAP_ENTRIES = 60_000
CHEAP_WORK = 3e8  # simplex steps x rows
CHEAP_BRANCHING = 150  # units x pairs of collections
CHEAP_ROUNDS, CHEAP_NODES = 3, 500
CHEAP_FLOW_ROWS = 700

LONG_EFFORT = 25
# These take about a gigabyte.
MOST_ENTRIES = 12_000_000
# Beyond this many rows HiGHS does not finish even the flow model's first relaxation in minutes.
MOST_FLOW_ROWS = 100_000


class Prover:
    """Its steps are taken in order, and each goes on from the one before."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._relaxation: Relaxation | None = None

    def bound(self, effort: float, control: Control) -> float:
        """Give what is cheap to prove without any alignment."""
        bound = lower_bound(self.problem, effort, control)
        if is_tiny(self.problem):
            return bound
        return max(bound, self.relax(CHEAP_ENTRIES * effort, CHEAP_WORK * effort, control))

    def close_cheaply(self, standing: Standing, control: Control) -> None:
        problem, count = self.problem, self.problem.collection_count
        if standing.is_open and is_tiny(problem):
            solve_tiny(standing, control)
            return
        if self._relaxation and problem.unit_count * count * (count - 1) / 2 <= CHEAP_BRANCHING:
            branch(self._relaxation, standing, control, CHEAP_ROUNDS, CHEAP_NODES)
        if model_rows(problem) <= CHEAP_FLOW_ROWS:
            prove_by_flows(standing, control, CHEAP_NODES)

    def close(self, standing: Standing, control: Control) -> None:
        """Work until the gap is closed, time is up, or no model can do more."""
        standing.raise_bound(self.relax(MOST_ENTRIES, np.inf, control))
        if self._relaxation:
            branch(self._relaxation, standing, control)
        else:
            _bound_with_fewer_collections(standing, control)
        if model_rows(self.problem) <= MOST_FLOW_ROWS:
            prove_by_flows(standing, control)

    def relax(self, most_entries: float, most_work: float, control: Control) -> float:
        """Give the cluster model's bound, or 0 if its entries are too many."""
        if not (self._relaxation or control.should_stop()) and (clusters := list_clusters(self.problem, most_entries)):
            self._relaxation = Relaxation(self.problem, clusters, control)
        if not self._relaxation:
            return 0.0
        self._relaxation.solve(control, most_work)
        return self._relaxation.bound


def _bound_with_fewer_collections(standing: Standing, control: Control) -> None:
    """Where clusters are too many: better tolls, then clusters of the collections that pay most, with all floors."""
    problem = standing.problem
    standing.raise_bound(lower_bound(problem, LONG_EFFORT, control))
    by_cost = np.argsort([-pairing.cost for pairing in pairings(problem, standing.labels)], kind="stable")
    for count in range(min(problem.collection_count - 1, 4), 1, -1):
        fewer = replace(
            problem,
            supports=problem.supports[by_cost[:count]],
            populations=problem.populations[by_cost[:count]],
            floors=np.zeros(count),
            other_fills=problem.fills,
        )
        if bound := Prover(fewer).relax(MOST_ENTRIES, np.inf, control):
            standing.raise_bound(bound)
            return


def compile_proofs() -> None:
    """Run each kernel on three units."""
    units = np.arange(3)
    chain = Adjacency(3, units[:2], units[1:], np.ones(2))
    problem = Problem(np.array([[0, 0, 1], [0, 1, 1]]), np.ones((2, 3)), chain, np.zeros(2))
    solve_tiny(Standing(problem, units, Control()), Control())
    if clusters := list_clusters(problem, np.inf):
        relaxation = Relaxation(problem, clusters, Control())
        relaxation.solve(Control())
        Estimate(relaxation.pricer).choices()
