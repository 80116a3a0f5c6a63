"""Read a table with one field per stratum."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.problem import Objects
from ...errors import InputError, few
from ...files.fields import find
from ...files.layer import Layer
from ...files.numbers import read_numbers
from ...geography.units import PER_PART, one_row_per_id
from ..ages import is_unknown, parse_band
from .columns import Column, is_count_name
from .records import Levels, Records, Table, without_unknown
from .rows import admits, field_like, is_sex
from .summing import SUBTOTAL, by_level, summed_level


def read_wide(table: Table, columns: list[Column], ids: Objects | None = None) -> Records:
    has_populations = ids is None
    _require_cases_in_all_or_none(table.layer, columns)
    used = {
        table.id_field,
        table.reading.expected_field,
        *(name for each in columns for name in (each.population, each.cases)),
    }
    used |= {name for name in table.layer.fields if is_count_name(name)}
    if ids is None:
        ids = _one_row_per_unit(table, columns, used)
    columns = [
        each
        for each in columns
        if each.sex is None or all(admits(wanted, each.sex) for wanted in table.reading.where if is_sex(wanted.field))
    ]
    if not columns:
        raise InputError(f"{table.layer.origin}: --where leaves none of its fields, which are for the sexes F and M.")
    _tell_columns(table, columns)

    is_known = np.array([not is_unknown(each.label) for each in columns])
    everywhere = np.ones(len(ids), bool)
    read = [
        [table.values(name, ids, everywhere, everywhere & known) for name in (each.population, each.cases)]
        for each, known in zip(columns, is_known, strict=True)
    ]
    population, cases = (
        np.array([np.zeros(len(ids)) if pair[at][0] is None else pair[at][0] for pair in read])
        if any(pair[at][0] is not None for pair in read)
        else None
        for at in (0, 1)
    )
    ages = without_unknown(Levels.of(np.array([each.label for each in columns], object)))
    groups = table.groups()
    if groups is not None:
        groups = Levels(np.tile(groups.codes, len(columns)), groups.labels)
    elif is_sex(table.by or "") and columns[0].sex:
        sexes = Levels.of(np.array([each.sex for each in columns], object))
        groups = Levels(np.repeat(sexes.codes, len(ids)), sexes.labels)
    records = Records(
        table.layer.origin,
        np.tile(ids, len(columns)),
        Levels(np.repeat(ages.codes, len(ids)), ages.labels),
        groups,
        None if population is None else population.ravel(),
        None if cases is None else cases.ravel(),
        np.array([pair[0][1] | pair[1][1] for pair in read]).ravel(),
        has_sex=bool(columns[0].sex or field_like(table.layer, "sex")),
    )
    values = [each.sum(axis=0) for each in (population, cases) if each is not None]
    if (
        has_populations
        and population is not None
        and len(columns) > 2
        and not any(parse_band(each.label) for each in columns)
    ):
        total = summed_level(np.nan_to_num(population.T))
        if total is not None:
            table.notes.warn(
                f'{table.layer.origin}: stratum "{columns[total].label}" looks like the sum of others, so people may '
                "be counted twice."
            )
    return table.checked(records, np.zeros(len(ids), np.int64), [np.nan_to_num(each) for each in values], used, ids)


def _one_row_per_unit(table: Table, columns: list[Column], used: set[str | None]) -> Objects:
    """Rows with one id are parts of one unit, unless they differ in something such as sex or year."""
    assert table.id_field is not None
    ids, reading = table.ids(), replace(table.reading, id_fields=(table.id_field,))
    if pd.Index(ids).is_unique:
        return ids
    unit = pd.factorize(ids)[0]
    kinds = [each for each in table.categories(used) if each.varies_within(unit) and not PER_PART.fullmatch(each.name)]
    if not kinds:
        keyed = one_row_per_id(replace(table.layer, shapes=None), reading, table.notes)
        table.layer = keyed.layer
        return keyed.ids
    # Such tables come with a row for both sexes. It is left out, once it proves to be the sum of the others.
    fields = [each.population for each in columns if each.population and find(table.layer, each.population)]
    people = np.nansum([read_numbers(table.layer, name, reading.decimal, table.notes) for name in fields], axis=0)
    kept = np.ones(len(ids), bool)
    for kind in kinds if fields else []:
        total = summed_level(by_level(kind, unit, people * kept))
        if total is not None and SUBTOTAL.fullmatch(kind.levels[total]):
            table.notes.tell(
                f'{table.layer.name}: skipped the rows of totals, with "{kind.levels[total]}" in field "{kind.name}"'
            )
            kept &= kind.codes != total
    table.layer = table.layer.take(kept)
    return ids[kept]


def _tell_columns(table: Table, columns: list[Column]) -> None:
    roles = {"population": [each.population for each in columns], "cases": [each.cases for each in columns]}
    said = [f"{role} " + few((f'"{name}"' for name in names if name), 8) for role, names in roles.items() if any(names)]
    table.notes.tell(f"{table.layer.name}: " + "; ".join([*[f'id "{table.id_field}"'] * bool(table.id_field), *said]))


def _require_cases_in_all_or_none(layer: Layer, columns: list[Column]) -> None:
    if any(each.cases for each in columns) and (lacking := [each.label for each in columns if not each.cases]):
        raise InputError(f"{layer.origin}: no cases field for {few(lacking)}. Give one for every stratum, or for none.")
    if len({each[:2] for each in columns}) < len(columns):
        raise InputError(f"Two strata have one name: {few((each.label for each in columns), 20)}. Give each its own.")
