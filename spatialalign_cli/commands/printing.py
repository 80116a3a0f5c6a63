"""Results go to standard output, and progress to a terminal on standard error."""

import errno
import os
import shutil
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

import click

from ..errors import InputError, figure

if TYPE_CHECKING:
    from ..solvers.control import Control, Progress

BAR_WIDTH = 24


def emit(text: str) -> None:
    """A reader that has gone away, as `head` does, is no error."""
    try:
        click.echo(text.encode(errors="backslashreplace"), nl=not text.endswith("\n"))
    except OSError as error:
        with suppress(OSError):  # so that Python's last flush does not fail too
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the second for a closed pipe
            raise InputError(f"standard output: {error.strerror or error}.") from error


def emit_result(content: dict[str, Any], summary: Callable[[dict[str, Any]], str], wants_json: bool) -> None:
    from ..files.writers.text import as_json

    emit(as_json(content) if wants_json else summary(content))


class _Bar:
    def __init__(self) -> None:
        self._drawn_at, self._lock = 0.0, threading.Lock()

    def draw(self, progress: "Progress") -> None:
        with self._lock:
            if progress.done >= 1:
                self.erase()
                return
            if time.monotonic() - self._drawn_at < 0.1:
                return
            self._drawn_at = time.monotonic()
            line = f"[{'#' * round(progress.done * BAR_WIDTH):{BAR_WIDTH}}] {progress.done:4.0%}"
            if progress.cost:
                line += f"  cost {figure(progress.cost)}  bound {figure(progress.bound)}"
            click.echo(f"\r{line[: shutil.get_terminal_size().columns - 1]}\x1b[K", err=True, nl=False)

    def erase(self) -> None:
        if self._drawn_at:
            click.echo("\r\x1b[K", err=True, nl=False)


@contextmanager
def watching(control: "Control", quiet: bool) -> Iterator[None]:
    """Show progress, and let the first Ctrl-C or SIGTERM end the search instead of the program."""

    def interrupt(*_: object) -> None:
        if control.interrupted or not control.is_running:
            raise KeyboardInterrupt
        control.interrupted = True

    bar = _Bar()
    if sys.stderr.isatty() and not quiet:
        control.on_progress = bar.draw
    previous = {number: signal.signal(number, interrupt) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        bar.erase()
        for number, handler in previous.items():
            signal.signal(number, handler)
