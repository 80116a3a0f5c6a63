"""Locks between jobs. They die with their holder, so a file that is left over blocks nobody."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .notes import log

QUIET_SECONDS = 2.0


@contextmanager
def lock_on(path: Path, most_seconds: float) -> Iterator[bool]:
    """Yields False if another job kept the lock all that time, or the file system has no locks."""
    from filelock import FileLock, Timeout  # it imports asyncio, which `--help` should not wait for

    # A "soft" lock is the mere presence of the file, which a killed job would leave for ever.
    lock = FileLock(path, fallback_to_soft=False)
    with suppress(OSError, NotImplementedError):
        try:
            lock.acquire(timeout=min(most_seconds, QUIET_SECONDS))
        except Timeout:
            if most_seconds > QUIET_SECONDS:
                log.info("Waiting for another job, which holds %s", path)
                lock.acquire(timeout=most_seconds - QUIET_SECONDS)
    try:
        yield lock.is_locked
    finally:
        lock.release()
