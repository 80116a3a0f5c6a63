"""How kernels are compiled and where they are cached."""

import hashlib
import logging
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so numba's reference counting can go: it is slow to compile and to run.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def step(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep it on disk if there is anywhere to write."""
    folder = _cache_folder()
    # numba reads the folder when it decorates, so other users of numba never see this value.
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        dispatcher = numba.njit(cache=folder is not None, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = theirs

    @wraps(function)
    def run(*arguments: Any) -> Any:
        if getattr(dispatcher, "overloads", True):  # a plain function under NUMBA_DISABLE_JIT
            return dispatcher(*arguments)
        with event.install_listener("numba:compile", _CompileNotice()):
            return dispatcher(*arguments)

    return cast(Function, run)


class _CompileNotice(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        _say_compiling()

    def on_end(self, _: object) -> None:
        """Nothing to add; numba requires the method."""


@cache
def _say_compiling() -> None:
    later = "Later runs skip this." if _cache_folder() else "Set NUMBA_CACHE_DIR to a writable folder to keep it."
    logging.getLogger(__name__).info("Compiling the solver, which takes a few seconds. %s", later)


@cache
def _cache_folder() -> Path | None:
    """Name the folder after all kernel sources: numba alone misses a change in a file that a kernel calls into."""
    digest = kernel_digest(Path(__file__).parent.parent)
    for root in (os.environ.get("NUMBA_CACHE_DIR"), os.environ.get("XDG_CACHE_HOME"), "~/.cache"):
        try:
            if root:
                folder = Path(root, "spatialalign", digest).expanduser()
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
        except (OSError, RuntimeError):  # read-only, or no home folder
            continue
    return None


def kernel_digest(package: Path) -> str:
    """Hash every source file that compiles anything, wherever in `core` and `solvers` it lies."""
    paths = sorted(path for folder in ("core", "solvers") for path in (package / folder).rglob("*.py"))
    sources = [path.read_bytes() for path in paths]
    compiled = [source for source in sources if re.search(rb"^(@|def )(kernel|step)\b", source, re.MULTILINE)]
    return hashlib.sha256(b"".join(compiled)).hexdigest()[:16]
