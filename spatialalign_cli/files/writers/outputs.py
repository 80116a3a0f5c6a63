"""Outputs appear whole or not at all: each is written beside its destination, then renamed into place."""

import os
import platform
import re
import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ...errors import InputError
from ...locks import lock_on
from ..paths import make_private_folder

STANDARD_OUTPUT = Path("-")
# A lock may not reach other machines, so each machine sweeps up only its own drafts.
PREFIX = f".spatialalign-partial-{re.sub(r'[^A-Za-z0-9.-]', '_', platform.node())}-"
LOCK = ".spatialalign-lock"
# SQLite would replay an old file's journal onto the new one.
JOURNALS = ("-wal", "-shm", "-journal")


class Outputs:
    """Entering checks every destination; leaving without an error publishes what was written.

    `overwrite` says whether existing files may be replaced: all, none, or those that a function accepts.
    """

    def __init__(
        self, paths: Iterable[Path | None], inputs: Iterable[Path], overwrite: bool | Callable[[Path], bool]
    ) -> None:
        self._paths = [path for path in paths if path is not None and path != STANDARD_OUTPUT]
        self._inputs, self._overwrite = list(inputs), overwrite
        self._drafts: dict[Path, Path] = {}
        self._cleanup = ExitStack()

    def __enter__(self) -> "Outputs":
        if len({path.resolve() for path in self._paths}) < len(self._paths):
            raise InputError(f"Two outputs have one path: {', '.join(map(str, self._paths))}. Give each its own.")
        for path in self._paths:
            with naming(path):
                self._require_free(path)
                make_private_folder(path.resolve().parent, PREFIX).rmdir()
                sweep(path.resolve().parent)
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        with self._cleanup:
            if error_type is None:
                self._publish()

    @contextmanager
    def draft(self, path: Path) -> Iterator[Path]:
        with naming(path):
            folder = make_private_folder(path.resolve().parent, PREFIX)
            self._cleanup.callback(remove_draft, folder)
            self._cleanup.enter_context(locked(folder))
            draft = folder / f"new{path.suffix.lower()[:20]}"
            yield draft
            self._drafts[path] = draft

    def write_text(self, path: Path, text: str) -> None:
        with self.draft(path) as draft:
            draft.write_bytes(text.encode(errors="backslashreplace"))

    def _require_free(self, path: Path) -> None:
        if not path.exists():
            return
        if any(source.exists() and path.samefile(source) for source in self._inputs):
            raise InputError(f"{path}: is an input, and is never overwritten. Choose another output.")
        if not path.is_file():
            raise InputError(f"{path}: is a folder or a device. Name a file.")
        if not (self._overwrite(path) if callable(self._overwrite) else self._overwrite):
            raise InputError(f"{path}: exists already. Pass --overwrite to replace it.")

    def _publish(self) -> None:
        for path, draft in self._drafts.items():
            with naming(path), draft.open("rb+") as stream:
                os.fsync(stream.fileno())
        with ExitStack() as locks, ExitStack() as undo:
            # Two jobs publish one after the other, so a map never ends up with the other job's report.
            for folder in sorted({path.resolve().parent for path in self._drafts}):
                locks.enter_context(locked(folder))
            for path in self._drafts:
                self._require_free(path)
            for path, draft in self._drafts.items():
                with naming(path):
                    _replace(path.resolve(), draft, undo)
            undo.pop_all()
        for draft in self._drafts.values():
            self._cleanup.callback(shutil.rmtree, draft.parent, ignore_errors=True)


def _replace(target: Path, draft: Path, undo: ExitStack) -> None:
    """Put the draft in place, and leave in `undo` what would bring the earlier state back."""
    for suffix in JOURNALS:
        if os.path.lexists(journal := f"{target}{suffix}"):
            undo.callback(restore, Path(journal).replace(draft.with_name(f"earlier{suffix}")), Path(journal))
    if not target.exists():
        draft.replace(target)
        undo.callback(target.unlink)
        return
    copy_access(target, draft)
    earlier = draft.with_name("earlier")
    try:
        try:
            earlier.hardlink_to(target)
        except OSError:  # a file system without links
            shutil.copy2(target, earlier)
        draft.replace(target)
    except OSError:
        earlier.unlink(missing_ok=True)
        raise
    undo.callback(restore, earlier, target)


def restore(earlier: Path, target: Path) -> None:
    try:
        earlier.replace(target)
    except OSError as error:
        raise InputError(
            f"{target}: could not be put back ({error.strerror}). Its earlier form is {earlier}."
        ) from error


def remove_draft(folder: Path) -> None:
    """An earlier file that could not be put back is the only copy, so its folder stays."""
    if not any(folder.glob("earlier*")):
        shutil.rmtree(folder, ignore_errors=True)


def copy_access(existing: Path, draft: Path) -> None:
    """A file that was private stays so. If its group cannot be kept, the new group gets no access."""
    status = existing.stat()
    mode = status.st_mode & 0o777
    if hasattr(os, "chown") and draft.stat().st_gid != status.st_gid:
        try:
            os.chown(draft, -1, status.st_gid)
        except OSError:
            mode &= ~0o070
    with suppress(OSError):  # some network drives have no permissions
        draft.chmod(mode)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        hint = " Is it open in another program?" if isinstance(error, PermissionError) and os.name == "nt" else ""
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}).{hint} Nothing was changed."
        ) from error


@contextmanager
def locked(folder: Path, wait: bool = True) -> Iterator[bool]:
    """Hold a lock on a folder. Yields False if another job has it, or the file system has no locks."""
    with lock_on(folder / LOCK, 60 if wait else 0) as is_locked:
        try:
            yield is_locked
        finally:
            if is_locked:
                with suppress(OSError):  # Windows refuses, and filelock removes it there
                    (folder / LOCK).unlink()


def sweep(parent: Path) -> None:
    """Remove drafts that killed jobs left. A new one may not be locked yet, so it stays."""
    for folder in parent.glob(f"{PREFIX}*"):
        with suppress(OSError):
            is_old = time.time() - folder.stat().st_mtime > 60
            if is_old:
                with locked(folder, wait=False) as is_abandoned:
                    pass
                if is_abandoned:
                    remove_draft(folder)
