"""Solve many problems at once: on this machine's cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from typing import TypeAlias

from ...core.problem import Alignment, Problem
from ...errors import InputError, SpatialAlignError
from ...settings import Solving
from ...solvers.control import Control
from ...solvers.dispatch import compile_kernels, solve

# A group's name, with its alignment or the reason it has none.
Solved: TypeAlias = tuple[str, Alignment | str]


def solve_all(problems: dict[str, Problem], solving: Solving, jobs: int, scheduler: str | None) -> Iterator[Solved]:
    """Yield groups as they finish. The largest start first, so that none is left running alone at the end."""
    ordered = dict(sorted(problems.items(), key=lambda item: -item[1].unit_count))
    if scheduler is not None:
        return _on_dask(ordered, solving, scheduler)
    if jobs == 1 or len(ordered) <= 1:
        return ((name, solve_group(problem, solving, jobs)) for name, problem in ordered.items())
    return _on_processes(ordered, solving, jobs)


def solve_group(problem: Problem, solving: Solving, jobs: int = 1) -> Alignment | str:
    try:
        return solve(problem, solving, Control(jobs))
    except SpatialAlignError as error:
        return str(error)


def _on_processes(problems: dict[str, Problem], solving: Solving, jobs: int) -> Iterator[Solved]:
    compile_kernels(next(iter(problems.values())).collection_count)  # once here, not once per worker
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(min(jobs, len(problems)), context, initializer=_follow_parent) as pool:
        names = {pool.submit(solve_group, problem, solving): name for name, problem in problems.items()}
        try:
            for future in as_completed(names):
                error = future.exception()
                yield names[future], future.result() if error is None else f"Its worker failed: {error!r}"
        except BaseException:
            for worker in multiprocessing.active_children():
                worker.kill()
            raise


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and die with it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if (parent := multiprocessing.parent_process()) is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _on_dask(problems: dict[str, Problem], solving: Solving, address: str) -> Iterator[Solved]:
    try:
        import distributed
    except ImportError as error:
        raise InputError('--scheduler needs Dask. Install the extra, from a clone: pip install ".[dask]"') from error
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: cannot reach a Dask scheduler there ({error}).") from error
    with client:
        names = {
            client.submit(solve_group, problem, solving, pure=False, priority=problem.unit_count): name
            for name, problem in problems.items()
        }
        for future in distributed.as_completed(names, loop=client.loop):
            try:
                result = future.result()
            except Exception as error:  # whatever a remote worker raised, or its repeated death
                result = f"Its worker failed: {error!r}"
            yield names[future], result
