"""What any table of counts is read into: records of unit, age and group."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...core.problem import Flags, Floats, Ints, Objects
from ...errors import InputError
from ...files.fields import CASES, named, terms_of
from ...files.layer import Layer
from ...files.numbers import read_counts
from ...files.values import as_text, distinct_values, read_ids, read_labels
from ...notes import Notes
from ...settings import MAX_GROUPS, Reading
from ..ages import is_unknown
from ..counts import NO_AGES as NO_AGES
from .rows import DERIVED, field_like, is_sex, queried_years
from .summing import YEAR_NAME, Field, fields_added_over, refuse_totals, years_of

WITHHELD = re.compile(
    r"suppr(essed|\.)?|withheld|censored|masked|[<\u2264]=? ?\d+|\*+|\^|~|\[?[csx]\]?|\.\.|n\.?p\.?|\d+ ?(-|to) ?\d+",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Levels:
    """A label for each record. -1 stands for none."""

    codes: Ints
    labels: list[str]

    @classmethod
    def of(cls, texts: Objects) -> "Levels":
        codes, labels = pd.factorize(texts)
        return cls(codes, labels.tolist())


@dataclass(frozen=True)
class Records:
    origin: str
    ids: Objects  # None where a case has none
    ages: Levels
    groups: Levels | None  # None if the table does not tell the groups apart
    population: Floats | None
    cases: Floats | None
    is_assumed: Flags  # withheld by the publisher
    are_years: bool = False  # whether the field's name says that its ages are years
    years: frozenset[int] = field(default_factory=frozenset)  # the calendar years that the rows name
    is_person_years: bool = False  # the populations of several years are added up
    has_sex: bool = False
    is_long: bool = False


class Table:
    """A layer that is being read, with the steps that every form needs."""

    def __init__(self, layer: Layer, id_field: str | None, reading: Reading, by: str | None, notes: Notes) -> None:
        self.layer, self.id_field, self.reading, self.by, self.notes = layer, id_field, reading, by, notes
        self.by_field = by and field_like(layer, by)
        self.needs_sex = any(map(is_sex, [by or "", *(each.field for each in reading.where)])) and not field_like(
            layer, "sex"
        )

    def ids(self) -> Objects:
        assert self.id_field is not None
        return read_ids(self.layer, self.id_field, self.notes)

    def numbers_rows(self, name: str) -> bool:
        column = self.layer.table[name]
        if not column.is_unique or len(column) < 2:
            return False
        numbers = pd.to_numeric(column, errors="coerce").to_numpy(float)
        is_run = len(column) >= 10 and np.ptp(numbers) < 2 * len(column)
        return name.casefold() == "case" or bool(is_run)

    def categories(self, used: set[str | None]) -> list[Field]:
        """Give the other fields that may tell rows apart. Numbers with many values are measures, or years."""
        layer = self.layer
        names = [
            name
            for name in layer.fields
            if name not in used and layer.fields.count(name) == 1 and not DERIVED.search(name) and not CASES.fits(name)
        ]
        captioned = dict(zip(layer.fields, layer.captions, strict=False))
        fields = [Field(layer, name) for name in names if "!!" not in str(captioned.get(name))]
        return [
            each
            for each in fields
            if each.is_time
            or len(each.levels) <= 25
            or not all(re.fullmatch(r"[\d.,-]*", level) for level in each.levels)
        ]

    def checked(
        self, records: Records, age: Ints, values: list[Floats], used: set[str | None], ids: Objects | None = None
    ) -> Records:
        """Make sure that the rows which will be added up count nobody twice."""
        ids = records.ids if ids is None else ids
        is_placed = pd.notna(ids) & (age >= 0)
        layer, ids, values = self.layer.take(is_placed), ids[is_placed], [each[is_placed] for each in values]
        cell = pd.factorize(pd.factorize(ids)[0] * (age.max(initial=0) + 1) + age[is_placed])[0]
        if self.by_field and len(cell):
            groups = Field(layer, self.by_field)
            refuse_totals(layer, groups, cell, values)
            cell = cell * len(groups.levels) + groups.codes
        added = []
        if not pd.Index(cell).is_unique:
            names = [each.name for each in self.categories(used)]
            values = values or [np.ones(len(cell))]
            added = fields_added_over(
                layer, names, ids, cell, values, self.notes, is_complete=records.population is not None
            )
        # WONDER adds up the populations of all the years that a row covers.
        is_pooled = len(queried_years(self.layer)) > 1 and not any(map(YEAR_NAME.search, self.layer.fields))
        return replace(
            records, years=self.years(used), is_person_years=is_pooled or any(each.is_time for each in added)
        )

    def values(
        self, expression: str | None, ids: Objects, is_read: Flags, matters: Flags
    ) -> tuple[Floats | None, Flags]:
        """Read a field of counts, or the sum A+B of several. Also marks the values that were withheld and matter."""
        total, is_assumed = np.zeros(len(ids)), np.zeros(len(ids), bool)
        if expression is None:
            return None, is_assumed
        for term in terms_of(expression, [self.layer]):
            name = named([self.layer], term)[1]
            position, values = distinct_values(self.layer, name)
            is_withheld = np.array(
                [isinstance(value, str) and bool(WITHHELD.fullmatch(value.strip())) for value in values]
            )[position]
            if (withheld := is_withheld & matters).any() and self.reading.suppressed_as is None:
                complaint = f'with a withheld value in field "{name}", such as {values[position[withheld][0]]}'
                cure = "Give the count to assume with --suppressed-as N. Supports that rest on it are flagged."
                self.notes.fault(self.layer.origin, complaint, map(str, pd.unique(ids[withheld])), cure)
            rows = is_read & ~is_withheld
            one_field = replace(self.layer, table=self.layer.table[[name]], shapes=None).take(rows)
            total[rows] += read_counts(one_field, name, ids[rows], self.reading.decimal, self.notes)
            total[withheld] += self.reading.suppressed_as or 0
            is_assumed |= withheld
        return total, is_assumed

    def groups(self) -> Levels | None:
        if not self.by_field:
            return None
        if (count := self.layer.table[self.by_field].nunique()) > MAX_GROUPS:
            raise InputError(
                f'{self.layer.origin}: {count:,} values in field "{self.by_field}", over the limit of {MAX_GROUPS} '
                "for --by."
            )
        return Levels.of(read_labels(self.layer, self.by_field, self.notes))

    def years(self, used: set[str | None]) -> frozenset[int]:
        for name in self.layer.fields:
            if name not in used and self.layer.fields.count(name) == 1 and YEAR_NAME.search(name):
                spans = [
                    years_of(re.sub(r"-\d\d-\d\d.*", "", as_text(value) or ""))
                    for value in distinct_values(self.layer, name)[1]
                ]
                return frozenset(year for span in spans if span for year in range(span[0], span[1] + 1))
        return queried_years(self.layer)


def without_unknown(ages: Levels) -> Levels:
    known = [label for label in ages.labels if not is_unknown(label)]
    place = {label: at for at, label in enumerate(known)}
    return Levels(np.array([*(place.get(label, -1) for label in ages.labels), -1])[ages.codes], known)
