"""The one reader of counts: a map, its populations and its cases, from any of the forms that they come in."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from ...core.problem import Flags, Floats, Ints
from ...errors import InputError, counted, few
from ...files.fields import named
from ...files.layer import Layer
from ...files.numbers import read_counts
from ...files.values import as_number, read_optional_ids
from ...geography.points import place_points, with_points
from ...geography.units import Units, locate
from ...notes import Notes
from ...settings import Reading
from ..ages import is_unknown
from ..counts import LEFT_OUT, Counts
from .forms import read_cases, read_populations
from .records import NO_AGES, Levels, Records, Table
from .rows import field_like, id_field_of, is_sex, kept_rows, level_key, require_id_field, without_extras
from .strata import strata_in
from .summing import YEAR_NAME, years_of

# Fields that divide people, so that the cases of one value belong to only some of them.
OF_PEOPLE = re.compile(r"sex|gender|race|ethnic|hispanic", re.IGNORECASE)


@dataclass(frozen=True)
class Tables:
    source: Layer
    cases: Layer | None = None
    by: tuple[str, ...] = ()

    @property
    def layers(self) -> list[Layer]:
        return [layer for layer in (self.source, self.cases) if layer is not None]


class Counted(NamedTuple):
    units: Units  # without any that were left out
    counts: Counts
    source: Layer  # the rows that were read
    id_field: str
    has_case_table: bool
    layouts: list[dict[str, object]]  # how each table was read, in a form that holds no count


def require_named_fields(tables: Tables, maps: list[Layer], reading: Reading) -> None:
    for wanted in reading.id_fields:
        named([*maps, *tables.layers], wanted)


def read_counts_for(units: Units, tables: Tables, reading: Reading, notes: Notes) -> Counted:
    if len(tables.by) > 1:
        raise InputError("Give --by once.")
    by = next(iter(tables.by), None)
    source = kept_rows(without_extras(tables.source, reading, notes), reading, notes)
    id_field = require_id_field(source, units.ids, reading)
    reader = Table(source, id_field, reading, by, notes)
    people = read_populations(reader, with_cases=tables.cases is None)
    expected = _given_expected(reader, people)
    strata = strata_in(people, notes)
    units, unit = _covered_units(units, people, expected, reading, notes)

    cases, case_unit, skipped = people, unit, 0
    if tables.cases is not None:
        whole = without_extras(tables.cases, reading, notes)
        listed = kept_rows(whole, reading, notes)
        cases, case_unit = _read_cases(listed, units, reading, by, people.ages.labels != [NO_AGES], notes)
        skipped = len(whole.table) - len(listed.table)
    _check_options(tables, people, cases, reading, notes)
    groups, group, case_group = _groups(by, people, cases)
    stratum, case_stratum = strata.of(people), strata.of(people)
    if cases is not people:
        strata, stratum, case_stratum = strata.met_by(people, cases)

    shape = (len(groups), len(strata.names), len(units.ids))
    own_shape = shape if people.groups else (1, *shape[1:])
    place, case_place = _Place(group, stratum, unit), _Place(case_group, case_stratum, case_unit)
    _require_every_row(people, _Place(group, people.ages.codes, unit), own_shape[0], groups, units, notes)
    notes.raise_faults()

    def spread(values: Floats | None) -> Floats | None:
        return None if values is None else np.broadcast_to(place.total(values, own_shape), shape)

    is_assumed = case_place.total(cases.is_assumed, shape) + place.total(people.is_assumed, own_shape)
    populations = spread(people.population)
    is_shared = people.groups is None or _are_the_same_people(by or "", populations)
    spans = [years_of(name) for name in groups]
    years = max(each[1] - each[0] + 1 for each in spans if each) if all(spans) else len(cases.years or people.years)
    counts = Counts(
        names=strata.names,
        bands=strata.bands,
        groups=groups,
        populations=populations,
        cases=None if cases.cases is None else case_place.total(cases.cases, shape),
        given_expected=spread(expected),
        is_assumed=is_assumed.sum(axis=1) > 0,
        left_out=_left_out(cases, case_place),
        withheld_cells=int(cases.is_assumed.sum() + people.is_assumed.sum() * (cases is not people)),
        rows_skipped=skipped,
        years=cases.years or people.years,
        is_person_years=people.is_person_years,
        years_per_rate=years * (is_shared and not people.is_person_years),
        levels=dict.fromkeys(tables.by, groups),
        repeating_groups=tuple(range(1, len(groups))) * is_shared,
    )
    return Counted(units, counts, reader.layer, id_field, tables.cases is not None, [])


class _Place(NamedTuple):
    """Of each record. A negative number means that it has none."""

    group: Ints
    stratum: Ints
    unit: Ints

    def total(self, values: Floats | Flags, shape: tuple[int, ...]) -> Floats:
        is_placed = (self.group >= 0) & (self.stratum >= 0) & (self.unit >= 0)
        cell = np.ravel_multi_index([each[is_placed] for each in self], shape)
        return np.bincount(cell, values[is_placed], int(np.prod(shape))).astype(np.float64).reshape(shape)


def _given_expected(reader: Table, people: Records) -> Floats | None:
    if (wanted := reader.reading.expected_field) is None:
        return None
    if reader.reading.strata or reader.reading.age_field:
        raise InputError("--expected-field takes the place of strata. Leave out -s and --age-field.")
    return read_counts(reader.layer, named([reader.layer], wanted)[1], people.ids, reader.reading.decimal, reader.notes)


def _covered_units(
    units: Units, people: Records, expected: Floats | None, reading: Reading, notes: Notes
) -> tuple[Units, Ints]:
    """Match rows and units. A row with nobody needs no shape, and with --uncovered drop a shape needs no row."""
    unit = locate(people.ids, units.ids, people.origin, notes)
    if (unit < 0).all():
        raise InputError(
            f"{people.origin}: no id matches those of {units.origin}, such as {people.ids[0]} against {units.ids[0]}.\n"
            "Choose the right fields with --id-field."
        )
    holds_some = np.any([each != 0 for each in (people.population, people.cases, expected) if each is not None], axis=0)
    is_stray = (unit < 0) | (np.r_[shapely.is_missing(units.require_shapes()), True][unit])
    strays = set(people.ids[is_stray & holds_some])
    cure = "Add them there, or choose rows with --where."
    notes.fault(people.origin, f"not in {units.origin}", pd.unique(people.ids[(unit < 0) & holds_some]), cure)
    if water := [name for name in pd.unique(people.ids[is_stray]) if name not in strays]:
        keys = {as_number(name) for name in water}
        notes.excuse(lambda name: as_number(name) in keys)
        notes.warn(f"Left out {counted(len(water), 'unit')} with no shape and no people: {few(water)}.")

    has_row = np.bincount(unit[unit >= 0], minlength=len(units.ids)) > 0
    if reading.uncovered != "drop":
        cure = "Add them, or leave them out with --uncovered drop."
        notes.fault(people.origin, f"of {units.origin} missing", units.ids[~has_row], cure)
    elif not has_row.all():
        notes.warn(
            f"{units.origin}: left out {counted(int((~has_row).sum()), 'unit')} with no row: "
            f"{few(units.ids[~has_row])}."
        )
    notes.raise_faults()
    is_kept = has_row & ~shapely.is_missing(units.require_shapes())
    return units.take(np.flatnonzero(is_kept)), np.r_[np.where(is_kept, np.cumsum(is_kept) - 1, -1), -1][unit]


def _read_cases(
    layer: Layer, units: Units, reading: Reading, by: str | None, has_ages: bool, notes: Notes
) -> tuple[Records, Ints]:
    """Give the records, and each one's unit: -1 outside the map, and -2 with no id."""
    has_points = layer.shapes is not None and not layer.has_polygons
    id_field = None if has_points else id_field_of(layer, units.ids, reading, lists_cases=True)
    if id_field is None and not has_points and (drawn := with_points(layer, notes)):
        layer, has_points = drawn, True
    if has_points:
        unit, is_missing = place_points(layer, units, notes)
        ids = np.where(is_missing, np.array(None), np.r_[units.ids, ["(outside the map)"]][unit])
    else:
        id_field = id_field or require_id_field(layer, units.ids, reading, lists_cases=True)
        ids = read_optional_ids(layer, id_field, notes)
    records = read_cases(Table(layer, id_field, reading, by, notes), ids, has_ages)
    unit = np.where(pd.isna(records.ids), -2, locate(records.ids, units.ids, layer.origin, notes))
    if (unit < 0).all():
        cure = (
            "Check its CRS."
            if has_points
            else f'Field "{id_field}" has {few(pd.unique(ids), 2)}. Choose the right one with --id-field.'
        )
        raise InputError(f"{layer.origin}: no case is in the units of {units.origin}, such as {units.ids[0]}.\n{cure}")
    return records, unit


def _check_options(tables: Tables, people: Records, cases: Records, reading: Reading, notes: Notes) -> None:
    """Every field that was named must exist, and should divide the people as it divides the cases."""
    layers, by = tables.layers, next(iter(tables.by), None)
    for wanted in [*(each.field for each in reading.where), *([by] if by else [])]:
        in_people, in_cases = (
            bool(field_like(layer, wanted)) or (is_sex(wanted) and records.has_sex)
            for layer, records in ((layers[0], people), (layers[-1], cases))
        )
        if not in_people and not in_cases:
            named(layers, wanted)
        if in_people and not in_cases and (wanted == by or OF_PEOPLE.search(wanted)):
            raise InputError(
                f'{cases.origin}: has no field "{wanted}", so its cases cannot be divided as the people are.'
            )
        if not in_people and OF_PEOPLE.search(wanted):
            notes.warn(
                f'{people.origin}: has no field "{wanted}", so the cases of each "{wanted}" are set against all people.'
            )
    if people.is_person_years and cases.years and people.years and cases.years - people.years:
        raise InputError(
            f"{people.origin}: has no populations for the cases of {few(sorted(cases.years - people.years))}. "
            "Choose the same years in both with --where."
        )
    if people.is_person_years and cases.years and (spare := people.years - cases.years):
        notes.warn(
            f"{cases.origin}: has no cases in {few(sorted(spare))}, whose people are counted. --where chooses years."
        )


def _groups(by: str | None, people: Records, cases: Records) -> tuple[list[str], Ints, Ints]:
    """Give the groups, spelt as the cases spell them, and the group of each table's records."""
    if by is None or cases.groups is None:
        return [""], np.zeros(len(people.ids), np.int64), np.zeros(len(cases.ids), np.int64)
    spelling = {level_key(by, label): label for label in reversed(cases.groups.labels)}
    labels = [label for label in cases.groups.labels if not is_unknown(label)]
    if people.groups is not None:
        known = {level_key(by, label) for label in people.groups.labels}
        if strange := [label for label in labels if level_key(by, label) not in known]:
            raise InputError(
                f'{cases.origin}: has cases with {few(strange)} in field "{by}", but {people.origin} has only '
                f"{few(people.groups.labels)}.\nSpell them alike, or choose rows with --where."
            )
        labels = people.groups.labels
    groups = sorted(
        {spelling.get(level_key(by, label), label) for label in labels},
        key=lambda name: (len(name) * name.isdecimal(), name),
    )
    place = {level_key(by, name): at for at, name in enumerate(groups)}

    def of(levels: Levels | None, count: int) -> Ints:
        if levels is None:
            return np.zeros(count, np.int64)
        return np.asarray(
            np.array([*(place.get(level_key(by, label), -1) for label in levels.labels), -1])[levels.codes]
        )

    return groups, of(people.groups, len(people.ids)), of(cases.groups, len(cases.ids))


def _require_every_row(
    people: Records, place: _Place, group_count: int, groups: list[str], units: Units, notes: Notes
) -> None:
    shape = (group_count, len(people.ages.labels), len(units.ids))
    is_absent = place.total(np.ones(len(people.ids)), shape) == 0
    lacking = [
        f"{people.ages.labels[age]}{f' in {groups[group]}' * (group_count > 1)}"
        for group, age in zip(*np.nonzero(is_absent.any(axis=2)), strict=True)
    ]
    cure = "Add the rows, with 0 if there is nobody."
    notes.fault(people.origin, f"with no row for {few(lacking)}", units.ids[is_absent.any(axis=(0, 1))], cure)


def _are_the_same_people(by: str, populations: Floats | None) -> bool:
    """A table by site repeats its populations. Two sexes or two years are other people, even if as many."""
    is_repeated = populations is not None and bool((populations == populations[0]).all())
    return is_repeated and not OF_PEOPLE.search(by) and not YEAR_NAME.search(by)


def _left_out(cases: Records, place: _Place) -> dict[str, float]:
    """Count each case that is in no rate, under the first reason that holds for it."""
    if cases.cases is None:
        return {}
    reasons = [place.unit == -2, place.unit == -1, place.stratum == -1, place.stratum == -2, place.group < 0]
    reason = np.select(reasons, range(len(reasons)), len(reasons))
    return dict(zip(LEFT_OUT, np.bincount(reason, cases.cases, len(reasons))[: len(reasons)].tolist(), strict=False))
