"""Choose a method, run it, and prove what can be proved."""

from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from ..core.cost import objective
from ..core.partitions import chain_order, pieces
from ..core.problem import Adjacency, Alignment, Ints, Problem
from ..errors import InputError
from ..settings import Method, Solving
from .control import Control
from .floors import merge_short
from .paper.envy import envy
from .paper.lpt import lpt
from .paper.scan import scan
from .proof.bound import lower_bound
from .proof.exact import model_rows, prove, require_reach
from .search.annealer import Annealer, Level
from .search.generations import search
from .search.tidy import tidy

EXACT_TIME_LIMIT = 300.0
# `auto` tries each model up to this size. Limits count nodes, not seconds, so results repeat.
CHEAP_RELAXATION = 150  # units x pairs of collections
CHEAP_FULL_MODEL = 700  # rows
CHEAP_NODES = 500


def starting_method(adjacency: Adjacency, collections: int) -> Method:
    if chain_order(adjacency) is not None:
        return "scan"
    return "lpt" if collections == 2 else "envy"


def solve(problem: Problem, solving: Solving, control: Control) -> Alignment:
    """Every piece of the map must hold the floors."""
    searches = solving.method in ("auto", "exact")
    if problem.floors.any() and not searches:
        raise InputError(f"--method {solving.method} cannot honour --min-population. Use --method auto or exact.")
    if solving.method == "exact":
        require_reach(problem)
    start_method = starting_method(problem.adjacency, problem.collection_count) if searches else solving.method
    labels, paper_bound = _paper_method(problem, start_method)
    even = np.ones(problem.collection_count)
    labels = merge_short(problem, labels, even)
    start_cost = objective(problem, labels).max_cost
    if searches:
        inputs = [merge_short(problem, pieces(problem.adjacency, supports), even) for supports in problem.supports]
        labels = min(labels, *inputs, key=lambda candidate: objective(problem, candidate))

    bound, cost = 0.0, objective(problem, labels).max_cost
    if problem.weights.any():
        compile_kernels(problem.collection_count, searches)
        control.start(solving.time_limit or (EXACT_TIME_LIMIT if solving.method == "exact" else None))
        control.report(cost=cost)
        labels, bound = _improve(problem, labels, solving, control)
        cost = objective(problem, labels).max_cost
    return Alignment(
        labels, solving.method, start_method, start_cost, bound, bound >= cost, control.stopped, paper_bound
    )


def _paper_method(problem: Problem, method: Method) -> tuple[Ints, float | None]:
    if method == "lpt":
        return lpt(problem)
    return (scan if method == "scan" else envy)(problem), None


def _improve(problem: Problem, labels: Ints, solving: Solving, control: Control) -> tuple[Ints, float]:
    if solving.method not in ("auto", "exact"):
        return labels, lower_bound(problem, solving.effort, control)
    random = np.random.default_rng(solving.seed)
    if objective(problem, labels).max_cost == 0:
        return tidy(problem, labels, random, control), 0.0

    # Workers do the long calls, which leaves the main thread free to take signals.
    with ThreadPoolExecutor(control.jobs) as pool:
        try:
            bounds: list[Future[float]] = []
            labels = search(
                problem, labels, solving.seed, solving.effort, pool, control,
                queued=lambda: bounds.append(pool.submit(lower_bound, problem, solving.effort, control)),
            )  # fmt: skip
            bound = bounds[0].result() if bounds else 0.0
            proved, bound = pool.submit(_prove, problem, labels, bound, solving.method == "exact", control).result()
        except BaseException:
            control.interrupted = True
            raise
    return labels if proved is labels else tidy(problem, proved, random, control), bound


def _prove(problem: Problem, labels: Ints, bound: float, at_any_price: bool, control: Control) -> tuple[Ints, float]:
    pair_count = problem.collection_count * (problem.collection_count - 1) // 2
    attempts = [
        (False, problem.unit_count * pair_count <= CHEAP_RELAXATION),
        (True, model_rows(problem) <= CHEAP_FULL_MODEL),
    ]
    for contiguous, is_cheap in attempts:
        if (is_cheap or at_any_price) and bound < objective(problem, labels).max_cost and not control.should_stop():
            node_limit = None if at_any_price and contiguous else CHEAP_NODES * (20 if at_any_price else 1)
            labels, proved = prove(problem, labels, control, contiguous=contiguous, node_limit=node_limit)
            bound = max(bound, proved)
            control.report(cost=objective(problem, labels).max_cost, bound=bound)
    return labels, bound


def compile_kernels(collections: int, searches: bool = True) -> None:
    """Run each kernel on two units, so that compiling does not eat into the time limit."""
    units = np.arange(2)
    adjacency = Adjacency(2, units[:1], units[1:], np.ones(1))
    tiny = Problem(np.tile(units, (collections, 1)), np.ones((collections, 2)), adjacency, np.zeros(collections))
    lower_bound(tiny, 0.0, Control())
    if searches:
        Annealer(Level(tiny, units), units, np.ones(collections), np.random.default_rng(0)).tidy(0.0, 1)
