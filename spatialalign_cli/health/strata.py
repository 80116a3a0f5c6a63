"""Read populations and cases per stratum, from wide fields or from a long table."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from ..core.problem import Floats
from ..errors import InputError, few
from ..files.fields import AGE, CASES, POPULATION, SHAPEFILE_NAME_LENGTH, candidates, choose, choose_id, find, named
from ..files.inputs import require_collection_limit
from ..files.layer import Layer
from ..files.numbers import read_counts
from ..files.values import read_ids, read_labels
from ..geography.joined import Joined, join
from ..geography.units import Units, locate, one_row_per_id
from ..notes import Notes
from ..settings import Reading, StratumFields
from .ages import parse_band
from .summing import SUBTOTAL, Field, fields_added_over, refuse_totals


@dataclass(frozen=True)
class Strata:
    names: list[str]
    populations: Floats  # (strata, units)
    cases: Floats | None
    is_person_years: bool = False  # rows of several years were added up

    @property
    def expected(self) -> Floats | None:
        """Each unit's cases if every stratum had the whole area's rate everywhere."""
        if self.cases is None:
            return None
        people = self.populations.sum(axis=1, keepdims=True)
        return np.asarray(self.populations * self.cases.sum(axis=1, keepdims=True) / np.where(people > 0, people, 1))


def is_long(layer: Layer, reading: Reading) -> bool:
    """A wide table may have a field called "age" too, but only a long one repeats its ids."""
    if reading.strata or reading.age_field:
        return not reading.strata
    return bool(candidates(layer, AGE)) and bool(layer.table[choose_id(layer, reading)].duplicated().any())


def read_strata(layer: Layer, units: Units, reading: Reading, notes: Notes) -> Strata:
    """Strata that are all age bands get one spelling and come youngest first, whatever the table's form."""
    if is_long(layer, reading):
        strata = _from_long(layer, units, reading, notes)
    elif reading.cases_field or reading.population_field:
        raise InputError(
            f"{layer.origin}: --cases-field and --population-field are for a long table, with --age-field. "
            "Name the fields of a wide one with -s."
        )
    else:
        joined = join(one_row_per_id(layer, reading, notes), units, reading.decimal, notes)
        strata = _from_wide(joined, reading.strata or usual_fields(layer, notes), notes)
    require_collection_limit(len(strata.names))
    if len(set(strata.names)) < len(strata.names):
        raise InputError(f"Two strata have one name: {few(strata.names, 20)}. Give each its own.")
    bands = [band for name in strata.names if (band := parse_band(name))]
    if len(bands) < len(strata.names):
        return strata
    order = sorted(range(len(bands)), key=bands.__getitem__)
    for one, other in pairwise(order):
        if bands[one].last >= bands[other].first:
            raise InputError(
                f"{layer.origin}: age bands {strata.names[one]} and {strata.names[other]} overlap, so people would "
                "be counted twice. Remove or rename one, or choose the strata with -s."
            )
    cases = None if strata.cases is None else strata.cases[order]
    return Strata([str(bands[at]) for at in order], strata.populations[order], cases, strata.is_person_years)


def usual_fields(layer: Layer, notes: Notes) -> tuple[StratumFields, ...]:
    """Find pop_X beside cases_X, and population fields whose X is an age band."""

    def by_suffix(prefixes: str) -> dict[str, str]:
        matches = [
            match for name in layer.fields if (match := re.fullmatch(f"(?:{prefixes})_(.+)", name, re.IGNORECASE))
        ]
        found = {match[1].casefold(): match[0] for match in matches}
        if len(found) < len(matches):
            raise InputError(f"{layer.origin}: more than one field fits a stratum. Choose the fields with -s.")
        return found

    populations, cases = by_suffix("pop|population|age|births"), by_suffix("cases|deaths")
    suffixes = [suffix for suffix in populations if parse_band(suffix)]
    suffixes = suffixes or [suffix for suffix in populations if suffix in cases]
    if not suffixes:
        raise InputError(
            f"{layer.origin}: no fields such as pop_0_39 and cases_0_39, and no age field. "
            f"The fields are: {few(layer.fields, 40)}.\n"
            "Name each stratum with -s NAME:POPULATION_FIELD[:CASES_FIELD], or a long table's with --age-field."
        )
    unused = [name for suffix, name in cases.items() if suffix not in suffixes and not SUBTOTAL.fullmatch(suffix)]
    if unused:
        cut = (
            " Shapefiles cut names to ten letters."
            if any(len(name) == SHAPEFILE_NAME_LENGTH for name in unused)
            else ""
        )
        raise InputError(
            f"{layer.origin}: the cases in {few(unused)} belong to no stratum that was recognised.{cut}\n"
            "Name each stratum with -s NAME:POPULATION_FIELD:CASES_FIELD."
        )
    if left := [
        name for suffix, name in populations.items() if suffix not in suffixes and not SUBTOTAL.fullmatch(suffix)
    ]:
        notes.warn(f"{layer.origin}: {few(left)} left out, as no age band was recognised. -s names strata.")
    return tuple(StratumFields(suffix, populations[suffix], cases.get(suffix)) for suffix in suffixes)


def _from_wide(joined: Joined, strata: tuple[StratumFields, ...], notes: Notes) -> Strata:
    def summed(expression: str) -> Floats:
        terms = [expression] if find(joined.layer, expression) else expression.split("+")
        return np.asarray(np.sum([joined.counts(named([joined.layer], term.strip())[1]) for term in terms], axis=0))

    cases = [summed(stratum.cases_field) for stratum in strata if stratum.cases_field]
    if 0 < len(cases) < len(strata):
        lacking = few(stratum.name for stratum in strata if not stratum.cases_field)
        raise InputError(
            f"{joined.layer.origin}: no cases field for {lacking}. Give one for every stratum, or for none."
        )
    for stratum in strata:
        counted_by = f', cases "{stratum.cases_field}"' if stratum.cases_field else ""
        notes.tell(f'{stratum.name}: id "{joined.id_field}", population "{stratum.population_field}"{counted_by}')
    populations = np.array([summed(stratum.population_field) for stratum in strata])
    return Strata([stratum.name for stratum in strata], populations, np.array(cases) if cases else None)


def _from_long(layer: Layer, units: Units, reading: Reading, notes: Notes) -> Strata:
    id_field, age_field = choose_id(layer, reading), choose([layer], AGE, reading.age_field)[1]
    value_fields = [choose([layer], POPULATION, reading.population_field)[1]]
    if reading.cases_field or candidates(layer, CASES):
        value_fields.append(choose([layer], CASES, reading.cases_field)[1])
    said = ", ".join(f'{role} "{field}"' for role, field in zip(("population", "cases"), value_fields, strict=False))
    notes.tell(f'{layer.name}: id "{id_field}", stratum "{age_field}", {said}')

    require_collection_limit(layer.table[age_field].nunique(), f'values in field "{age_field}"')
    ids, ages = read_ids(layer, id_field, notes), read_labels(layer, age_field, notes)
    unit = locate(ids, units.ids, layer.origin, notes)
    notes.fault(
        layer.origin, f"not in {units.origin}", pd.unique(ids[unit < 0]), "Add them there, or remove their rows."
    )
    notes.fault(layer.origin, f'with no value in field "{age_field}"', pd.unique(ids[pd.isna(ages)]), "Fill it in.")
    values = [read_counts(layer, field, ids, reading.decimal, notes) for field in value_fields]
    notes.raise_faults()

    names, stratum = np.unique(ages, return_inverse=True)
    cell, shape = stratum * len(units.ids) + unit, (len(names), len(units.ids))
    rows = np.bincount(cell, minlength=shape[0] * shape[1]).reshape(shape)
    for name, count in zip(names, rows, strict=True):
        notes.fault(
            layer.origin, f"with no row for {name}", units.ids[count == 0], "Add the rows, with 0 if there is nobody."
        )
    # Bands that overlap are caught by their names. Any other label may hide a total.
    are_bands = all((band := parse_band(name)) and band.first < band.last for name in names)
    refuse_totals(layer, Field(layer, age_field), unit, [] if are_bands else values[:1])
    others = [field for field in layer.fields if field not in (id_field, age_field, *value_fields)]
    added_over = fields_added_over(layer, others, ids, cell, values, notes) if rows.max() > 1 else []
    totals = [np.bincount(cell, value, rows.size).reshape(shape).astype(np.float64) for value in values]
    return Strata(
        names.tolist(), totals[0], totals[1] if len(totals) > 1 else None, any(field.is_time for field in added_over)
    )
