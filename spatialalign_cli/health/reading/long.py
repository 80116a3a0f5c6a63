"""Read a table with the age in a field: counts per unit and age, or one row per case."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.problem import Objects
from ...errors import InputError
from ...files.values import read_labels
from ...settings import MAX_STRATA
from ..ages import parse_band
from .records import NO_AGES, Levels, Records, Table, without_unknown
from .rows import field_like
from .summing import Field, refuse_totals


def read_long(
    table: Table, ids: Objects, age_field: str | None, population_field: str | None, cases_field: str | None
) -> Records:
    layer = table.layer
    if age_field is None:
        ages = Levels(np.zeros(len(ids), np.int64), [NO_AGES])
    else:
        if population_field and (count := layer.table[age_field].nunique()) > MAX_STRATA:
            raise InputError(
                f'{layer.origin}: {count:,} values in field "{age_field}", over the limit of {MAX_STRATA} strata. Is '
                "it the age?"
            )
        ages = without_unknown(Levels.of(read_labels(layer, age_field, table.notes)))
    roles = (
        ("id", table.id_field),
        ("stratum", age_field),
        ("population", population_field),
        ("cases", cases_field),
    )
    said = [f'{role} "{name}"' for role, name in roles if name] + ["one row per case"] * (
        not population_field and not cases_field
    )
    table.notes.tell(f"{layer.name}: {', '.join(said)}")

    has_age = ages.codes >= 0
    population, is_assumed = table.values(population_field, ids, has_age, has_age)
    cases, assumed_cases = table.values(cases_field, ids, np.ones(len(ids), bool), has_age)
    is_list = population_field is None and (cases is None or bool((cases == 1).all()))
    records = Records(
        layer.origin,
        ids,
        ages,
        table.groups(),
        population,
        np.ones(len(ids)) if is_list else cases,
        is_assumed | assumed_cases,
        are_years=bool(re.search(r"years|yrs|single", age_field or "", re.IGNORECASE)),
        has_sex=bool(field_like(layer, "sex")),
        is_long=True,
    )
    used = {table.id_field, age_field, population_field, cases_field}
    if is_list:
        _doubt_list(table, records, used)
        return replace(records, years=table.years(used))
    table.notes.raise_faults()
    values = [each for each in (population, cases) if each is not None]
    if age_field is not None:
        # Bands that overlap are caught by their names. Any other label may hide a total.
        are_bands = all(parse_band(label) and not label.isdecimal() for label in ages.labels)
        are_many = len(ages.labels) > 30
        refuse_totals(
            layer,
            Field(layer, age_field),
            pd.factorize(ids, use_na_sentinel=False)[0],
            [] if are_bands or are_many else values[:1],
        )
    return table.checked(records, ages.codes, values, used)


def _doubt_list(table: Table, records: Records, used: set[str | None]) -> None:
    """Counts in a field of an unknown name would pass for one case each."""
    if len(records.ids) > 10**6 or table.reading.cases_field or table.layer.shapes is not None:
        return
    others = [
        Field(table.layer, name)
        for name in table.layer.fields
        if name not in used and table.layer.fields.count(name) == 1
    ]
    numeric = [
        each
        for each in others
        if not each.is_time and all(map(str.isdecimal, each.levels)) and not table.numbers_rows(each.name)
    ]
    kinds = [each.codes for each in others if each not in numeric and len(each.levels) < len(records.ids)]
    keys = pd.DataFrame(dict(enumerate([records.ids, records.ages.codes, *kinds])))
    if not numeric or keys.duplicated().any():
        return
    doubt = f'{records.origin}: no two rows are alike, so field "{numeric[0].name}" may hold counts'
    if len(keys) >= 20 and len(keys) > 0.5 * keys.nunique().prod():
        raise InputError(f"{doubt}. Name it with --cases-field, or remove it if each row is one case.")
    table.notes.warn(f"{doubt}. Each row was read as one case; --cases-field names counts.")
