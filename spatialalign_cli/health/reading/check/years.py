"""Make sure that the people are those of the years of the cases, or estimate them between censuses."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....errors import InputError, few
from ....files.conditions import rows_meeting
from ....files.dates import TIME_NAME, period_of, read_dates
from ....files.layer import Layer
from ....notes import Notes
from ....terms import NONE
from ..apply.records import Records
from ..levels import Levels
from ..publishers import queried_years
from ..sums import is_time

# With as many cases in each of its other years, a year with none is no accident.
SURELY_NOT_EMPTY = 10
# The share of the cases that may be dated beyond the years of the people, as those that were reported late are.
MOST_LATE = 0.05


class Time(NamedTuple):
    years: frozenset[int]
    is_person_years: bool
    years_per_rate: int
    caveats: tuple[str, ...] = ()


def years_of(records: Records) -> frozenset[int]:
    """Give the years that the rows name, or else the fields that were added up, or else the notes under the table."""
    return records.years or _years_in_sums(records) or queried_years(records.table.layer)


def _years_in_sums(records: Records) -> frozenset[int]:
    """Give the years of fields that are added up, as in 2018+2019: the people's, or in a table of cases theirs."""
    sums = [each.cases if records.population is None else each.population for each in records.layout.columns]
    added = [records.table.terms(each) for each in sums if each]
    spans = [period_of(field) for fields in added for field in fields if len(fields) > 1]
    years = frozenset(year for span in spans if span for year in range(span[0], span[1] + 1))
    return years if all(spans) and len(set(spans)) > 1 else frozenset()


def time_of(people: Records, cases: Records, added_over: dict[str, Levels]) -> Time:
    """`added_over` holds the fields over which the populations were added up."""
    own, theirs = years_of(people), years_of(cases)
    # CDC WONDER adds up the populations of all the years that a row covers.
    is_pooled = len(queried_years(people.table.layer)) > 1 and people.layout.date_field is None
    dated = people.layout.date_field in added_over or bool(_years_in_sums(people))
    if not (is_pooled or dated or any(is_time(name, levels) for name, levels in added_over.items())):
        return Time(theirs or own, False, _years_per_rate(people, cases))
    caveats: tuple[str, ...] = ()
    if own and theirs - own and _is_about_the_same_time(own, cases):
        caveat = f"The cases are dated {_listed(sorted(theirs))}, but the people are those of {_listed(sorted(own))}."
        return Time(theirs, True, 0, (caveat,))
    if own and theirs - own:
        between = " For the years between them, give --interpolate-years." * (
            min(own) <= min(theirs) and max(theirs) <= max(own)
        )
        raise InputError(
            f"{people.origin}: has no populations for the cases of {few(sorted(theirs - own), 10)}, but only for "
            f"{few(sorted(own), 10)}.\nChoose the same years in both with --where.{between}"
            f' If "{cases.layout.date_field}" is not the time of a case, give --date-field cases:{NONE}.'
        )
    if theirs and (spare := few(sorted(own - theirs), 10)):
        assert cases.cases is not None
        if cases.cases.sum() >= SURELY_NOT_EMPTY * len(theirs):
            raise InputError(
                f"{cases.origin}: has no cases in {spare}, whose people would be counted.\n"
                f"Keep only the years of the cases: --where populations:{people.layout.date_field or 'FIELD'}=YEAR."
            )
        cases.table.notes.warn(
            f"{cases.origin}: has no cases in {spare}, whose people are counted. --where chooses years."
        )
        caveats = (f"The people of {spare} are counted, though no case is of that time.",)
    chosen = [people.table.field_like(each.field) for each in people.table.conditions if each.operator in ("=", "!=")]
    if not theirs and people.layout.date_field not in (None, *chosen) and _has_gaps(own):
        raise InputError(
            f"{people.origin}: has the people of {few(sorted(own), 10)}, and no year was found for the cases.\n"
            "Name its field with --date-field cases:FIELD, or keep one year's people with --where. If the cases are "
            f"those of just these years, give --date-field populations:{NONE}."
        )
    if not theirs and cases is not people:
        caveats = (
            "The people of several years are added up. The cases name no year, and are taken to be of them all.",
        )
    return Time(theirs or own, True, 0, caveats)


def _has_gaps(years: frozenset[int]) -> bool:
    return bool(years) and max(years) - min(years) >= len(years)


def _is_about_the_same_time(own: frozenset[int], cases: Records) -> bool:
    """Dates may run from July to June, or a little past the end. A field of years is held to the people's."""
    dates, field = cases.rows.dates, cases.layout.date_field
    if dates is None or cases.cases is None or TIME_NAME.search(field or "") or _has_gaps(own):
        return False
    is_beyond = dates.spread([bool(span and span[0] not in own) for span in cases.rows.spans], missing=0)[cases.row] > 0
    are_few_late = own <= cases.years and cases.cases[is_beyond].sum() <= MOST_LATE * cases.cases.sum()
    return bool(are_few_late or (own & cases.years and _years_spanned(dates, cases.years) == len(own)))


def _years_spanned(dates: Levels, years: frozenset[int]) -> int:
    """A year of cases may run from July to June."""
    try:
        days = [day for day in read_dates([label or None for label in dates.labels], "") if day]
    except InputError:
        return len(years)
    return max(1, round((max(days) - min(days)).days / 365.25))


def interpolated(people: Records, cases: Records) -> tuple[Records, Time]:
    """Give the people of each year of the cases, on straight lines between the years that have populations."""
    censuses, years = _censuses(people, cases), _years_wanted(cases)
    if outside := [year for year in years if not censuses[0] <= year <= censuses[-1]]:
        raise InputError(
            f"{people.origin}: has populations for {few(censuses, 10)}, and the cases of {few(outside, 10)} do not lie "
            "between them.\nAdd populations, or choose the years of the cases with --where."
        )
    assert people.rows.dates is not None
    census = people.rows.dates.spread([censuses.index(span[0]) if span else -1 for span in people.rows.spans])[
        people.row
    ]
    shares = np.array([np.interp(years, censuses, one) for one in np.eye(len(censuses))]).T  # (years, censuses)
    by_year = [name for name, field in people.layout.group_fields if field == people.layout.date_field]
    shares = shares if by_year else shares.sum(axis=0, keepdims=True)
    year, record = np.nonzero(shares[:, census])
    estimated = people.take(record, shares[year, census[record]])
    groups = estimated.groups | dict.fromkeys(by_year, Levels(year, list(map(str, years))))
    between = [year for year in years if year not in censuses]
    caveat = f"The people of {_listed(between)} are estimated, on straight lines between those of {_listed(censuses)}."
    time = Time(frozenset(years), len(years) > 1 and not by_year, 0, (caveat,) if between else ())
    return replace(estimated, groups=groups), time


def _censuses(people: Records, cases: Records) -> list[int]:
    if cases is people:
        raise InputError("--interpolate-years needs the cases in a table of their own. Give it with --cases FILE.")
    for records in (people, cases):
        if not years_of(records) or (records is people and records.rows.dates is None):
            raise InputError(
                f"{records.origin}: --interpolate-years needs the year of each row. "
                f"Name its field with --date-field {records.table.typed('FIELD')}."
            )
    spans = people.rows.spans
    if not all(span and span[0] == span[1] for span in spans) or len(set(spans)) < len(spans):
        assert people.rows.dates is not None
        raise InputError(
            f"{people.origin}: --interpolate-years needs single years, each once, but field "
            f'"{people.layout.date_field}" has {few(people.rows.dates.labels)}.'
        )
    return sorted(people.years)


def _years_wanted(cases: Records) -> list[int]:
    """A year between the first and the last had people even if it had no case, unless --where leaves it out."""
    named, table, field = years_of(cases), cases.table, cases.layout.date_field
    years = np.arange(min(named), max(named) + 1)
    if field is None:
        return sorted(named)
    calendar = Layer("", cases.origin, pd.DataFrame({field: years}))
    kept = np.ones(len(years), bool)
    for condition in table.conditions:
        if table.field_like(condition.field) == field and condition.operator in ("=", "!="):
            kept &= rows_meeting(condition, calendar, field, None, Notes(quiet=True))
    return sorted(named | set(years[kept].tolist()))


def _years_per_rate(people: Records, cases: Records) -> int:
    """Give 0 where the people are divided by time as the cases are."""
    for name, levels in cases.groups.items():
        spans = [period_of(label) for label in levels.labels]
        if spans and all(spans):
            return 0 if name in people.groups else max(span[1] - span[0] + 1 for span in spans if span)
    if cases.rows.dates is not None and len(cases.years) > 1:
        return _years_spanned(cases.rows.dates, cases.years)
    return len(years_of(cases) or years_of(people))


def _listed(years: list[int]) -> str:
    if len(years) > 2 and years[-1] - years[0] == len(years) - 1:
        return f"{years[0]} to {years[-1]}"
    return " and ".join(filter(None, [", ".join(map(str, years[:-1])), *map(str, years[-1:])]))
