"""Outputs appear whole or not at all: each is written beside its destination, then renamed into place."""

import os
import platform
import shutil
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ...errors import InputError

if sys.platform != "win32":
    import fcntl

STANDARD_OUTPUT = Path("-")
# A lock may not reach other machines, so each machine sweeps up only its own drafts.
PREFIX = f".spatialalign-partial-{platform.node()}-"
# SQLite would replay an old file's journal onto the new one.
JOURNALS = ("-wal", "-shm", "-journal")


class Outputs:
    """Entering checks every destination; leaving without an error publishes what was written."""

    def __init__(self, paths: Iterable[Path | None], inputs: Iterable[Path], overwrite: bool) -> None:
        self._paths = [path for path in paths if path is not None and path != STANDARD_OUTPUT]
        self._inputs, self._overwrite = list(inputs), overwrite
        self._drafts: dict[Path, Path] = {}
        self._cleanup = ExitStack()

    def __enter__(self) -> "Outputs":
        if len({path.resolve() for path in self._paths}) < len(self._paths):
            raise InputError(f"Two outputs have one path: {', '.join(map(str, self._paths))}. Give each its own.")
        for path in self._paths:
            with _naming(path):
                self._require_free(path)
                tempfile.TemporaryFile(dir=path.resolve().parent).close()
                _sweep(path.resolve().parent)
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        with self._cleanup:
            if error_type is None:
                self._publish()

    @contextmanager
    def draft(self, path: Path) -> Iterator[Path]:
        with _naming(path):
            folder = Path(tempfile.mkdtemp(prefix=PREFIX, dir=path.resolve().parent))
            self._cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
            self._cleanup.enter_context(_locked(folder))
            yield folder / path.name
            self._drafts[path] = folder / path.name

    def write_text(self, path: Path, text: str) -> None:
        with self.draft(path) as draft:
            draft.write_bytes(text.encode())

    def _require_free(self, path: Path) -> None:
        if not path.exists():
            return
        if any(source.exists() and path.samefile(source) for source in self._inputs):
            raise InputError(f"{path}: is an input, and is never overwritten. Choose another output.")
        if not path.is_file():
            raise InputError(f"{path}: is a folder or a device. Name a file.")
        if not self._overwrite:
            raise InputError(f"{path}: exists already. Pass --overwrite to replace it.")

    def _publish(self) -> None:
        for path, draft in self._drafts.items():
            with _naming(path), draft.open("rb+") as stream:
                os.fsync(stream.fileno())
        with ExitStack() as locks:
            # Two jobs publish one after the other, so a map never ends up with the other job's report.
            for folder in sorted({path.resolve().parent for path in self._drafts}):
                locks.enter_context(_locked(folder))
            for path in self._drafts:
                self._require_free(path)
            for path, draft in self._drafts.items():
                with _naming(path):
                    for suffix in JOURNALS:
                        Path(f"{path.resolve()}{suffix}").unlink(missing_ok=True)
                    draft.replace(path.resolve())


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror or error}). Nothing was changed.") from error


@contextmanager
def _locked(folder: Path, wait: bool = True) -> Iterator[bool]:
    """Hold a lock on a folder. Yields False if another job has it, or the file system has no locks."""
    with ExitStack() as stack:
        held = False
        if sys.platform != "win32":
            with suppress(OSError):
                descriptor = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
                held = True
        yield held


def _sweep(parent: Path) -> None:
    """Remove drafts that killed jobs left. A new one may not be locked yet, so it stays."""
    for folder in parent.glob(f"{PREFIX}*"):
        with suppress(OSError), _locked(folder, wait=False) as is_abandoned:
            if is_abandoned and time.time() - folder.stat().st_mtime > 60:
                shutil.rmtree(folder)
