"""Decide whether the rows that a long table has for one unit and stratum may be added up."""

import re
import shlex
from itertools import combinations

import numpy as np
import pandas as pd

from ...core.problem import Floats, Ints, Objects
from ...errors import InputError, few
from ...files.layer import Layer
from ...files.values import as_text, distinct_values
from ...notes import Notes

SUBTOTAL = re.compile(r"tot(als?)?|all( \w+)?|both( sexes)?|(all )?(persons|people)|male and female", re.IGNORECASE)
YEAR_NAME = re.compile(r"year(?!s|.*age)|^yr$|period", re.IGNORECASE)
PERIOD = re.compile(r"\D*((?:19|20)\d\d)(?:\s*(?:[-/_\u2013\u2014]|to|through)\s*(\d\d|\d{4}))?\D*")
# With more levels than this, only a total of all the others is looked for, not one of any few.
FEW_LEVELS = 10


class Field:
    """A field as one code per row."""

    def __init__(self, layer: Layer, name: str) -> None:
        position, values = distinct_values(layer, name)
        texts = np.array([as_text(value) or "" for value in values], object)
        code_of_value, distinct = pd.factorize(texts)
        self.codes, used = pd.factorize(code_of_value[position])
        self.name, self.levels = name, distinct[used].tolist()

    @property
    def is_time(self) -> bool:
        return bool(YEAR_NAME.search(self.name)) or all(map(PERIOD.fullmatch, self.levels))

    def varies_within(self, cell: Ints) -> bool:
        return len(pd.unique(cell * len(self.levels) + self.codes)) > len(pd.unique(cell))


def fields_added_over(
    layer: Layer,
    names: list[str],
    ids: Objects,
    cell: Ints,
    values: list[Floats],
    notes: Notes,
    *,
    is_complete: bool = True,
) -> list[Field]:
    """Give the fields that tell a cell's rows apart, such as sex or year, once sure that no row repeats another.

    `values` holds each row's population and its cases, or one of them. A table of cases alone is not complete:
    it has no rows where there were none.
    """
    cell = pd.factorize(cell)[0]
    # A field with more values than the table has cells is a row number or a measure, not a category.
    most_levels = max(cell.max() + 1, np.bincount(cell).max())
    fields = [Field(layer, name) for name in names if layer.fields.count(name) == 1]
    varying = [field for field in fields if len(field.levels) <= most_levels and field.varies_within(cell)]
    for field in varying:
        refuse_totals(layer, field, cell, values)
        if is_complete:
            _refuse_repeated_population(layer, field, cell, values[0])
    repeated = pd.DataFrame(dict(enumerate([cell, *(field.codes for field in varying)]))).duplicated().to_numpy()
    notes.fault(
        layer.origin, "with two rows for one stratum", pd.unique(ids[repeated]), "Remove or add up the repeats."
    )
    if is_complete:
        _check_complete(layer, varying, ids, cell, notes)
    if shown := [each.name for each in varying if each.name.removesuffix(" Code") not in set(names) - {each.name}]:
        notes.warn(f"{layer.origin}: added up the rows of each unit and stratum over {few(shown)}.")
    return varying


def refuse_totals(layer: Layer, field: Field, cell: Ints, values: list[Floats]) -> None:
    """Refuse a level that is the sum of others, whatever it is called, or a period that holds another."""
    _refuse_overlapping_periods(layer, field)
    total = next(filter(SUBTOTAL.fullmatch, field.levels), None)
    for value in values if total is None and len(field.levels) > 2 else []:
        level = summed_level(by_level(field, cell, value))
        total = total if level is None else field.levels[level]
    if total is not None:
        raise _counted_twice(layer, field, total)


def summed_level(table: Floats) -> int | None:
    """Find a column of (cells, levels) that is the sum of other columns, but for rounding."""
    sums, count = table.sum(axis=0), table.shape[1]
    whole = table[table == np.rint(table)].astype(np.int64)
    rounding = max(int(np.gcd.reduce(whole)), 1) if whole.size == table.size else 1
    for level in np.argsort(-sums).tolist():
        others = [other for other in range(count) if other != level and sums[other] > 0]
        # A few cells agree with some subset by chance, so subsets need more of them.
        smallest = 2 if count <= FEW_LEVELS and len(table) >= 8 else max(2, len(others))
        for parts in (parts for size in range(smallest, len(others) + 1) for parts in combinations(others, size)):
            if abs(sums[list(parts)].sum() - sums[level]) <= 0.02 * sums[level]:
                error = np.abs(table[:, parts].sum(axis=1) - table[:, level])
                slack = min(rounding, 1000) * (len(parts) + 1) / 2 + 0.002 * table[:, level]
                # Small counts lie within the slack whatever they are, so the errors must also be small in all.
                if (error <= 2 * slack).mean() >= 0.95 and error.sum() <= 0.05 * sums[level] and sums[level] >= 20:
                    return int(level)
    return None


def by_level(field: Field, cell: Ints, value: Floats) -> Floats:
    shape = (int(cell.max()) + 1, len(field.levels))
    return np.bincount(cell * shape[1] + field.codes, value, shape[0] * shape[1]).reshape(shape).astype(np.float64)


def _refuse_overlapping_periods(layer: Layer, field: Field) -> None:
    """Periods such as 2018/19 and 2019/20 share a number but no time. Any more overlap counts a year twice."""
    spans = sorted((*span, level) for level in field.levels if (span := years_of(level)))
    for one, other in combinations(spans, 2):
        are_fiscal = one[1] - one[0] == other[1] - other[0] == 1
        if other[0] <= one[1] and one[:2] != other[:2] and not are_fiscal:
            longer = max(one, other, key=lambda span: span[1] - span[0])
            raise _counted_twice(layer, field, longer[2])


def years_of(label: str) -> tuple[int, int] | None:
    if not (match := PERIOD.fullmatch(label)):
        return None
    first, last = int(match[1]), match[2] or match[1]
    return first, int(last) if len(last) == 4 else first + (int(last) - first) % 100


def _refuse_repeated_population(layer: Layer, field: Field, cell: Ints, people: Floats) -> None:
    if not field.is_time and not np.ptp(by_level(field, cell, people), axis=1).any():
        raise InputError(
            f'{layer.origin}: the population is the same for every "{field.name}", so it looks like a repeated total.\n'
            "Give each row its own population, or keep one with --where."
        )


def _check_complete(layer: Layer, varying: list[Field], ids: Objects, cell: Ints, notes: Notes) -> None:
    """People do not vanish for a year. Publishers do leave out rows of other kinds when they are empty."""
    for field in varying:
        is_present = by_level(field, cell, np.ones(len(cell))) > 0
        for level in np.flatnonzero(~is_present.all(axis=0) & field.is_time):
            lacking = pd.unique(ids[~is_present[cell, level]])
            complaint = f'with a stratum that has no row for "{field.levels[level]}" in field "{field.name}"'
            notes.fault(layer.origin, complaint, lacking, "Add the rows, or the person-years would be too few.")
    rows = np.bincount(cell)
    if varying and not notes.faults and len(short := pd.unique(ids[rows[cell] < rows.max()])):
        notes.warn(
            f"{layer.origin}: some strata have fewer rows than others, in {few(short)}. "
            "A missing row counts as no people and no cases."
        )


def _counted_twice(layer: Layer, field: Field, level: str) -> InputError:
    others = [other for other in field.levels if other != level]
    kept = shlex.quote(f"{field.name}={','.join(others)}")
    cure = (
        f"Leave them out with --where {kept}." if 0 < len(others) <= 12 else "Remove them, or choose rows with --where."
    )
    return InputError(f'{layer.origin}: rows with "{level}" in field "{field.name}" would be counted twice.\n{cure}')
