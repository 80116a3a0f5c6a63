"""Make a table ready to be counted: drop what its publisher added, keep the rows asked for, and find its ids."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.problem import Objects
from ...errors import InputError, counted, few
from ...files.conditions import comparable, rows_meeting
from ...files.fields import AGE, ID, candidates, choose_id, find, id_candidates, named
from ...files.layer import Layer
from ...files.values import ID_REPAIRS, as_number, as_text, distinct_values
from ...notes import Notes
from ...settings import Condition, Reading
from .columns import sex_of

SEX_FIELDS = ("sex", "gender")
# Figures worked out from the counts, which tell no rows apart.
DERIVED = re.compile(r"\brate\b|_rate|percent|%|standard error|margin of|confidence", re.IGNORECASE)
# Rows examined to recognise a field by its values.
SAMPLE = 20_000


def without_extras(layer: Layer, reading: Reading, notes: Notes) -> Layer:
    """CDC WONDER adds rows of totals, and a code beside each label. The code for "< 1 year" is 1, so we read labels."""
    remarks = find(layer, "Notes")
    code_of = {name: code for name in dict.fromkeys(layer.fields) if remarks and (code := find(layer, f"{name} Code"))}
    if not code_of:
        return layer
    is_total = layer.table[remarks].map(as_text).eq("Total").to_numpy(bool)
    if is_total.any():
        notes.tell(f"{layer.name}: skipped {counted(int(is_total.sum()), 'row')} of totals")
    age_codes = [code for name, code in code_of.items() if AGE.fits(name)]
    if (reading.age_field or "").casefold() in map(str.casefold, age_codes):
        raise InputError(
            f'{layer.origin}: field "{reading.age_field}" holds codes. Leave out --age-field, and its labels are read.'
        )
    layer = layer.take(~is_total)
    return replace(layer, table=layer.table.drop(columns=[remarks, *age_codes]))


def queried_years(layer: Layer) -> frozenset[int]:
    """Give the years that CDC WONDER's notes name, as in "Year: 2015; 2016" or "Year: All, 1999 to 2016"."""
    line = next((line for line in layer.footer if re.match(r"Year(/Month)?:", line)), "")
    years = [int(year) for year in re.findall(r"\b(?:19|20)\d\d\b", line)]
    return frozenset(range(years[0], years[-1] + 1) if years and " to " in line else years)


def field_like(layer: Layer, wanted: str) -> str | None:
    """Find a field by name. Sex and gender stand for each other."""
    names = (wanted, *SEX_FIELDS) if is_sex(wanted) else (wanted,)
    return next((field for name in names if (field := find(layer, name))), None)


def is_sex(field: str) -> bool:
    return field.casefold() in SEX_FIELDS


def level_key(field: str, text: str) -> str:
    """What two tables' spellings of one value have in common."""
    return (sex_of(text) if is_sex(field) else None) or comparable(text)


def admits(condition: Condition, text: str) -> bool:
    wanted = [condition.value, *condition.value.split(",")]
    return level_key(condition.field, text) in {level_key(condition.field, each.strip()) for each in wanted}


def kept_rows(layer: Layer, reading: Reading, notes: Notes) -> Layer:
    """Apply each `--where` whose field the table has."""
    kept = np.ones(len(layer.table), bool)
    for condition in reading.where:
        if (field := field_like(layer, condition.field)) is None:
            continue
        position, values = distinct_values(layer, field)
        texts = [as_text(value) or "" for value in values]
        if condition.operator == "=":
            kept &= np.array([admits(condition, text) for text in texts])[position]
            _warn_of_unmatched(layer, condition, texts, notes)
        else:
            kept &= rows_meeting(condition, layer, field, reading.decimal, notes)
        if not kept.any():
            raise InputError(
                f'{layer.origin}: no row is left by --where {condition}. Field "{field}" has {few(texts[:-1], 12)}.'
            )
    return layer.take(kept)


def _warn_of_unmatched(layer: Layer, condition: Condition, texts: list[str], notes: Notes) -> None:
    keys = {level_key(condition.field, text) for text in texts}
    absent = [value for value in condition.value.split(",") if level_key(condition.field, value.strip()) not in keys]
    if 0 < len(absent) < len(condition.value.split(",")):
        notes.warn(f'{layer.origin}: no row has {few(absent)} in field "{condition.field}".')


def id_field_of(table: Layer, unit_ids: Objects, reading: Reading, *, lists_cases: bool = False) -> str | None:
    """Take the field that the user names. Otherwise the units' ids show which it is, whatever its name."""
    if given := [field for wanted in reading.id_fields if (field := find(table, wanted))]:
        return given[0]
    known = set(_as_keys(unit_ids))
    share = {field: _share_known(table, field, known) for field in table.fields if table.fields.count(field) == 1}
    fitting = [field for field in share if share[field] > 0 and share[field] >= 0.8 * max(share.values())]
    if lists_cases:  # case numbers may run over the same range as the ids do
        fitting = [field for field in fitting if table.table[field][:SAMPLE].duplicated().any()] or fitting
    usual = candidates(table, ID)
    if len(usual) == 1 and (usual[0] in fitting or not lists_cases):
        return usual[0]
    if not lists_cases:  # a column of small counts may hold only ids, but not most of them
        reach = {field: len(known & set(_as_keys(table.table[field].unique()))) for field in fitting}
        fitting = [field for field in fitting if reach[field] >= 0.8 * max(reach.values())]
    fitting = [field for field in fitting if field in usual] or fitting
    if len({tuple(_as_keys(table.table[field][:SAMPLE])) for field in fitting}) > 1:
        raise InputError(f"{table.origin}: the unit id could be in {few(fitting, 10)}. Choose with --id-field.")
    return next(iter(fitting or usual[: len(usual) == 1]), None)


def require_id_field(table: Layer, unit_ids: Objects, reading: Reading, *, lists_cases: bool = False) -> str:
    if (field := id_field_of(table, unit_ids, reading, lists_cases=lists_cases)) is None:
        raise InputError(
            f"{table.origin}: no field holds the units' ids, such as {unit_ids[0]}. The fields are: "
            f"{few(table.fields, 40)}.\n"
            "Name it with --id-field, once for each file if they differ."
        )
    return field


def map_id_field(polygons: Layer, tables: list[Layer], reading: Reading) -> str:
    """Find a map's id: a named or usual field, or else the unique one that a table shares, or its only unique text."""
    if len(id_candidates(polygons, reading)) == 1:
        return id_candidates(polygons, reading)[0]
    unique = [
        field
        for field in polygons.fields
        if polygons.fields.count(field) == 1 and polygons.table[field].astype(str).is_unique
    ]
    texts = [field for field in unique if polygons.table[field].dtype.kind not in "iuf"]
    for table in (table for table in tables if table.table is not polygons.table):
        for field in sorted(texts, key=lambda field: "name" in field.casefold()):
            known = set(_as_keys(polygons.table[field]))
            if any(_share_known(table, other, known) > 0.5 for other in table.fields if table.fields.count(other) == 1):
                return field
    if len(texts) == 1 and not reading.id_fields:
        return texts[0]
    return choose_id(polygons, reading)


def require_named_fields(layers: list[Layer], reading: Reading) -> None:
    for wanted in reading.id_fields:
        named(layers, wanted)


def _as_keys(values: "Objects | pd.Series") -> list[str]:
    census_prefix = ID_REPAIRS[0][1]
    return [as_number(census_prefix.sub("", as_text(value) or "")) for value in values]


def _share_known(table: Layer, field: str, known: set[str]) -> float:
    column = table.table[field]
    rows = column.iloc[:: max(1, len(column) // SAMPLE)].map(as_text).value_counts()
    return float(rows[[key in known for key in _as_keys(rows.index)]].sum() / max(rows.sum(), 1))
