"""Align disagreeing maps into one contiguous map. The names in `__all__` are public; all else is internal."""

from typing import TYPE_CHECKING

from .errors import InfeasibleError, InputError
from .version import __version__

__all__ = ["AlignResult", "InfeasibleError", "InputError", "__version__", "aggregate", "align", "atlas", "rates"]

if TYPE_CHECKING:
    from .api.functions import AlignResult, aggregate, align, atlas, rates
else:

    def __getattr__(name: str) -> object:
        """Load the GIS libraries on first use, so that `--help` does not wait for them."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from .api import functions

        return getattr(functions, name)
