"""Improve an alignment: generations of independent annealing runs, combined patch by patch.

The runs and their seeds are fixed in advance, and results are combined in a fixed order, so the
number of cores cannot change the answer.
"""

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from ...core.cost import Objective, objective, pairings
from ...core.partitions import common_refinement, pieces, short_supports
from ...core.problem import Floats, Ints, Problem
from ..control import Control
from ..floors import merge_short
from ..pool import result_of
from .annealer import Annealer, Level, Schedule
from .crossover import cross
from .plan import UNDER_HARD_FLOOR, Generation, make_plan
from .tidy import tidy


class Run(NamedTuple):
    labels: Ints
    prices: Floats
    score: Objective


class Levels(NamedTuple):
    fine: Level
    coarse: Level | None


def search(problem: Problem, start: Ints, seed: int, effort: float, pool: Executor, control: Control) -> Ints:
    """Give an alignment no worse than `start`, which must meet the floors."""
    prices = problem.weights.sum(axis=1) ** 2
    first = Run(start, prices / prices.sum(), objective(problem, start))
    state = _Search(problem, first, seed, effort, pool, control)
    for _ in range(state.plan.restarts):
        parent = first
        for generation in state.plan.generations:
            if not control.should_stop():
                parent = state.breed(generation, parent)
    return tidy(problem, state.best.labels, state.random, control)


class _Search:
    """Runs generations, and remembers the best alignment that any of them met."""

    def __init__(
        self, problem: Problem, first: Run, seed: int, effort: float, pool: Executor, control: Control
    ) -> None:
        self.problem, self.best, self.pool, self.control = problem, first, pool, control
        self.plan, self.random = make_plan(problem, effort), np.random.default_rng(seed)
        self.attempts_made = 0.0

    def breed(self, generation: Generation, parent: Run) -> Run:
        """Run one generation from `parent`, and give the parent of the next."""
        problem = self.problem
        if generation.kind == "free":
            problem = problem.without_floors()
        runs = self._run_all(problem, generation, parent)
        if generation.kind == "finishing" or self.control.should_stop():
            return min(runs, key=lambda run: run.score, default=parent)
        child = _combine(problem, runs, parent, self.control)
        self._keep_if_best(child)
        return child

    def _run_all(self, problem: Problem, generation: Generation, parent: Run) -> list[Run]:
        levels, attempts = _levels(problem, generation, parent.labels), self.plan.attempts_per_run(generation)
        futures = [
            self.pool.submit(_anneal, levels, generation, parent, attempts, self.control, stream)
            for stream in self.random.spawn(generation.runs)
        ]
        runs = []
        for future in futures:
            if self.control.should_stop() and future.cancel():
                continue
            runs.append(result_of(future))
            self._keep_if_best(runs[-1])
            self.attempts_made += attempts
            self.control.report(done=self.attempts_made / self.plan.total_attempts, cost=self.best.score.max_cost)
        return runs

    def _keep_if_best(self, run: Run) -> None:
        if len(short_supports(run.labels, self.problem.fills)):
            labels = merge_short(self.problem, run.labels, run.prices)
            run = Run(labels, run.prices, objective(self.problem, labels))
        self.best = min(self.best, run, key=lambda candidate: candidate.score)


def _levels(problem: Problem, generation: Generation, labels: Ints) -> Levels:
    fine = Level(problem, np.arange(problem.unit_count))
    if generation.coarse is None:
        return Levels(fine, None)
    agreeing = common_refinement(np.vstack([problem.supports, labels]))
    return Levels(fine, Level(problem, pieces(problem.adjacency, agreeing)))


def _phases(levels: Levels, generation: Generation, random: np.random.Generator) -> list[tuple[Level, Schedule, float]]:
    """List the coolings of one run, each with its share of the run's moves."""
    if levels.coarse is not None and generation.coarse is not None:
        return [(levels.coarse, generation.coarse, 0.6), (levels.fine, generation.fine, 0.4)]
    if generation.kind == "finishing":
        return [(levels.fine, generation.fine, 1.0)]
    # The best starting penalty differs from place to place; crossover keeps whichever worked.
    weakest, strongest = generation.fine.penalty
    soft = generation.fine._replace(penalty=(weakest * 2 ** random.uniform(-1, 1), strongest))
    return [(levels.fine, soft, 0.85), (levels.fine, UNDER_HARD_FLOOR, 0.15)]


def _anneal(
    levels: Levels, generation: Generation, start: Run, attempts: float, control: Control, random: np.random.Generator
) -> Run:
    problem, labels, prices = levels.fine.problem, start.labels, start.prices
    for level, schedule, share in _phases(levels, generation, random):
        annealer = Annealer(level, labels, prices, random)
        annealer.cool(schedule, attempts * share, control)
        prices = annealer.state.price
        labels = merge_short(problem, annealer.labels, prices)
    return Run(labels, prices, objective(problem, labels))


def _combine(problem: Problem, runs: list[Run], parent: Run, control: Control) -> Run:
    """Start from the cheapest run at the mean prices, and take the better patches of each of the others."""
    prices = np.mean([run.prices for run in runs], axis=0)

    def priced_cost(labels: Ints) -> float:
        return float(prices @ [pairing.cost for pairing in pairings(problem, labels)])

    feasible = [run.labels for run in (*runs, parent) if not len(short_supports(run.labels, problem.fills))]
    labels, *donors = sorted(feasible, key=priced_cost)
    for donor in donors:
        if not control.should_stop():
            labels = cross(problem, labels, donor, prices)
    return Run(labels, prices, objective(problem, labels))
