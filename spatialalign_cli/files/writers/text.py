"""JSON, CSV and aligned columns for the terminal."""

import csv
import json
import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

# A spreadsheet runs a cell that starts like this as a formula.
FORMULA = re.compile(r"[=+@\t\r]|-(?![\d.]+$)")


def as_json(content: Any) -> str:
    return json.dumps(content, indent=2, allow_nan=False) + "\n"


def as_csv(frame: pd.DataFrame, *, for_file: bool) -> str:
    """Quote all text and defuse formulas. Excel needs a byte-order mark to read a file as UTF-8."""
    table = pd.DataFrame(frame.drop(columns="geometry", errors="ignore"))
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = [
            f"'{value}" if isinstance(value, str) and FORMULA.match(value) else value for value in table[name]
        ]
    text: str = table.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    return f"\ufeff{text}" if for_file and not text.isascii() else text


def columns(rows: Sequence[Sequence[str]]) -> str:
    """Set the first column flush left and the rest flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows
    )
