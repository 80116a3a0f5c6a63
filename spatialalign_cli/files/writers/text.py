"""JSON, and aligned columns for the terminal."""

import json
from collections.abc import Sequence
from typing import Any


def as_json(content: Any) -> str:
    return json.dumps(content, indent=2, allow_nan=False) + "\n"


def columns(rows: Sequence[Sequence[str]]) -> str:
    """Set the first column flush left and the rest flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows
    )
