"""Improve an alignment: generations of independent annealing runs, combined patch by patch.

The runs and their seeds are fixed in advance, and results are combined in a fixed order, so the
number of cores cannot change the answer.
"""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.cost import Objective, objective, pairings
from ...core.partitions import common_refinement, pieces, short_supports
from ...core.problem import Floats, Ints, Problem
from ..control import Control
from ..floors import merge_short
from .annealer import Annealer, Level, Schedule
from .crossover import cross
from .tidy import tidy


class Generation(NamedTuple):
    runs: int
    share: float  # of the search's move attempts
    coarse: Schedule | None  # on the pieces where all collections agree
    fine: Schedule  # on units


FREE = (
    Generation(8, 0.5, Schedule((0.7, 0.04)), Schedule((0.15, 0.02))),
    Generation(4, 0.22, Schedule((0.35, 0.04)), Schedule((0.2, 0.02))),
    Generation(4, 0.18, Schedule((0.15, 0.03)), Schedule((0.15, 0.02))),
)
# The penalty starts low enough for supports to dissolve and re-form, and ends high enough to hold the floor.
FLOORED = tuple(Generation(4, 0.4, None, Schedule((0.8 * 0.9**age, 0.08), penalty=(0.08, 2.0))) for age in range(8))
UNDER_HARD_FLOOR = Schedule((0.2, 0.02))
# The last runs shift from the priced sum to the true objective. Where trades cost the same either way,
# they would leave a fringe of scattered units, so a fading charge on borders first draws those together.
FINISHING = (
    Generation(4, 0.12, None, Schedule((0.07, 0.005), worst_share=(0.03, 0.5), roughness=(0.04, 0.002))),
    Generation(2, 0.06, None, Schedule((0.03, 0.003), worst_share=(0.1, 0.95))),
)


class Run(NamedTuple):
    labels: Ints
    prices: Floats
    score: Objective


def move_attempts(units: int, effort: float) -> float:
    """Small maps get many sweeps, which they need and can afford; large ones grow linearly."""
    return effort * min(1.5e5 * units, 6e7 + 6e3 * units)


def restarts(units: int, effort: float) -> int:
    """A map of a few dozen supports is one lump to crossover, so there whole searches do better than long ones."""
    return max(1, round(min(8, units / 12, 2400 / units) * effort**0.5))


def search(
    problem: Problem,
    start: Ints,
    seed: int,
    effort: float,
    pool: Executor,
    control: Control,
    queued: Callable[[], None],
) -> Ints:
    """Give an alignment no worse than `start`, which must meet the floors.

    `queued` is called once the first run is in the pool, so that other work can line up behind it.
    """
    prices = problem.weights.sum(axis=1) ** 2
    best = current = first = Run(start, prices / prices.sum(), objective(problem, start))
    free = replace(problem, floors=np.zeros_like(problem.floors))
    plan = [(free, generation) for generation in FREE]
    if problem.floors.any():
        plan = plan[:1] + [(problem, generation) for generation in FLOORED]
    plan += [(problem, generation) for generation in FINISHING]

    random, done, repeats = np.random.default_rng(seed), 0.0, restarts(problem.unit_count, effort)
    for number, (stage, generation) in enumerate(plan * repeats):
        if control.should_stop():
            break
        current = current if number % len(plan) else first
        attempts = move_attempts(problem.unit_count, effort) / repeats * generation.share / generation.runs
        anneal = partial(_anneal, _levels(stage, generation, current.labels), generation, current, attempts, control)
        futures: list[Future[Run]] = []
        for stream in random.spawn(generation.runs):
            futures.append(pool.submit(anneal, stream))
            if number == 0 and len(futures) == 1:
                queued()
        runs = []
        for future in futures:
            if control.should_stop() and future.cancel():
                continue
            runs.append(future.result())
            best = min(best, _floored(problem, runs[-1]), key=lambda run: run.score)
            done += generation.share / generation.runs / repeats / sum(step.share for _, step in plan)
            control.report(done=done, cost=best.score.max_cost)
        if generation in FINISHING:
            current = min(runs, key=lambda run: run.score, default=current)
        elif not control.should_stop():
            current = _combine(stage, runs, current, control)
            best = min(best, _floored(problem, current), key=lambda run: run.score)
    return tidy(problem, best.labels, random, control)


def _levels(problem: Problem, generation: Generation, labels: Ints) -> tuple[Level | None, Level]:
    fine = Level(problem, np.arange(problem.unit_count))
    if generation.coarse is None:
        return None, fine
    return Level(problem, pieces(problem.adjacency, common_refinement(np.vstack([problem.supports, labels])))), fine


def _anneal(
    levels: tuple[Level | None, Level],
    generation: Generation,
    start: Run,
    attempts: float,
    control: Control,
    random: np.random.Generator,
) -> Run:
    (coarse, fine), labels, prices = levels, start.labels, start.prices
    if coarse is not None and generation.coarse is not None:
        phases = [(coarse, generation.coarse, 0.6), (fine, generation.fine, 0.4)]
    elif generation in FINISHING:
        phases = [(fine, generation.fine, 1.0)]
    else:
        # The best starting penalty differs from place to place; crossover keeps whichever worked.
        weakest, strongest = generation.fine.penalty
        soft = generation.fine._replace(penalty=(weakest * 2 ** random.uniform(-1, 1), strongest))
        phases = [(fine, soft, 0.85), (fine, UNDER_HARD_FLOOR, 0.15)]
    for level, schedule, share in phases:
        annealer = Annealer(level, labels, prices, random)
        annealer.cool(schedule, attempts * share, control)
        prices = annealer.state.price
        labels = merge_short(fine.problem, annealer.labels, prices)
    return Run(labels, prices, objective(fine.problem, labels))


def _floored(problem: Problem, run: Run) -> Run:
    if not len(short_supports(run.labels, problem.fills)):
        return run
    labels = merge_short(problem, run.labels, run.prices)
    return Run(labels, run.prices, objective(problem, labels))


def _combine(problem: Problem, runs: list[Run], parent: Run, control: Control) -> Run:
    prices = np.mean([run.prices for run in runs], axis=0)
    pool = [run.labels for run in (*runs, parent) if not len(short_supports(run.labels, problem.fills))]
    labels, *donors = sorted(pool, key=lambda labels: prices @ [pairing.cost for pairing in pairings(problem, labels)])
    for donor in donors:
        if not control.should_stop():
            labels = cross(problem, labels, donor, prices)
    return Run(labels, prices, objective(problem, labels))
