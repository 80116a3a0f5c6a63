"""How a caller limits, stops and watches a solver."""

import os
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass, field
from numbers import Integral
from typing import NamedTuple, TypeVar

from ..core.problem import Stop
from ..errors import InputError

Result = TypeVar("Result")

POLL_SECONDS = 0.1


class Progress(NamedTuple):
    done: float  # 0 to 1
    cost: float
    bound: float


def available_cores() -> int:
    """Count the cores this process may use; a batch system can grant fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def cores(jobs: int | None) -> int:
    if jobs is not None and (not isinstance(jobs, Integral) or jobs < 1):
        raise InputError(f"jobs must be 1 or more, not {jobs!r}.")
    return int(jobs or 0) or available_cores()


@dataclass
class Control:
    jobs: int = field(default_factory=available_cores)
    on_progress: Callable[[Progress], None] = lambda _: None
    is_running: bool = False  # whether there is an alignment to return, should the solver be interrupted
    interrupted: bool = False
    stopped: Stop | None = None  # why work was cut short, if any was
    progress: Progress = field(default_factory=lambda: Progress(0.0, 0.0, 0.0))
    deadline: float = float("inf")
    whole: "Control | None" = None  # of which this is a part

    def start(self, time_limit: float | None) -> None:
        self.is_running = True
        if time_limit is not None:
            self.deadline = time.monotonic() + time_limit

    def finish(self) -> None:
        """From here on, Ctrl-C ends the program again."""
        self.is_running = False
        self.report(done=1.0)

    def part(self, share: float = 1.0) -> "Control":
        """Give a control that stops with this one, or sooner: when told, or after a share of the time left.

        It passes on a lower cost or a higher bound, and counts its progress in time.
        """

        began = time.monotonic()

        def pass_on(news: Progress) -> None:
            self.report(
                done=(time.monotonic() - began) / max(self.deadline - began, 1e-9),
                cost=min(news.cost, self.progress.cost),
                bound=max(news.bound, self.progress.bound),
            )

        deadline = began * (1 - share) + self.deadline * share
        return Control(self.jobs, pass_on, progress=self.progress, deadline=deadline, whole=self)

    def should_stop(self) -> bool:
        if self.whole and self.whole.should_stop():
            self.stopped = self.whole.stopped
        elif self.interrupted:
            self.stopped = "interrupted"
        elif time.monotonic() >= self.deadline:
            self.stopped = "time_limit"
        return self.stopped is not None

    def report(self, **news: float) -> None:
        self.progress = self.progress._replace(**news)
        self.on_progress(self.progress)


def result_of(future: Future[Result]) -> Result:
    """Wait in short spells: on Windows, Ctrl-C cannot end an untimed wait."""
    while not future.done():
        wait([future], timeout=POLL_SECONDS)
    return future.result()
