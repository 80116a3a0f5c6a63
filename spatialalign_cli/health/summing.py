"""Decide whether the rows that a long table has for one unit and stratum may be added up."""

import re

import numpy as np
import pandas as pd

from ..core.problem import Floats, Ints, Objects
from ..errors import InputError, few
from ..files.layer import Layer
from ..notes import Notes

SUBTOTAL = re.compile(r"tot(als?)?|all( \w+)?|both( sexes)?|persons|male and female", re.IGNORECASE)
YEAR = re.compile(r"year|^yr$|period", re.IGNORECASE)


def refuse_subtotals(layer: Layer, field: str) -> None:
    if subtotal := next((text for text in map(str, layer.table[field].unique()) if SUBTOTAL.fullmatch(text)), None):
        raise _counted_twice(layer, field, subtotal)


def fields_added_over(
    layer: Layer, fields: list[str], ids: Objects, cell: Ints, people: Floats, notes: Notes
) -> list[str]:
    """Give the fields that tell a cell's rows apart, such as sex or year, once sure that no row repeats another."""
    rows = layer.table[fields].map(str)
    # A field with more values than the table has cells is a row number or a measure, not a category.
    categories = [field for field in fields if rows[field].nunique() <= max(len(set(cell)), np.bincount(cell).max())]
    varying = [field for field in categories if (rows[field].groupby(cell).nunique() > 1).any()]
    for field in varying:
        refuse_subtotals(layer, field)
        by_level = pd.Series(people).groupby([cell, rows[field].to_numpy()]).sum().unstack(fill_value=0)
        is_half = np.isclose(2 * by_level.to_numpy(), by_level.sum(axis=1).to_numpy()[:, None]).all(axis=0)
        if is_half.any() and len(is_half) > 2:
            raise _counted_twice(layer, field, by_level.columns[is_half][0])
        if (by_level.nunique(axis=1) == 1).all() and not YEAR.search(field):
            raise InputError(
                f'{layer.origin}: the population is the same for every "{field}", so it looks like a repeated total.\n'
                "Give each row its own population, or add up the cases first."
            )
    repeated = pd.concat([rows[varying], pd.Series(cell)], axis=1).duplicated().to_numpy()
    cure = "Remove or add up the repeats."
    notes.fault(layer.origin, "with two rows for one stratum", pd.unique(ids[repeated]), cure)
    if varying:
        notes.warn(f"{layer.origin}: added up the rows of each unit and stratum over {few(varying)}.")
    return varying


def _counted_twice(layer: Layer, field: str, level: str) -> InputError:
    return InputError(f'{layer.origin}: rows with "{level}" in field "{field}" would be counted twice. Remove them.')
