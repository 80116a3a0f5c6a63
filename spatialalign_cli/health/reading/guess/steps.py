"""Fill in a layout step by step. Options come first, guesses fill in the rest, and a doubt is an error."""

import re
from dataclasses import replace

from ....errors import InputError, few
from ....files.conditions import CALENDAR_YEAR
from ....files.dates import DATE_NAME, TIME_NAME, Span, is_date, year_spans
from ....terms import NONE
from ..layout import Layout
from ..table import Table
from .ages import BIRTH_NAME, with_meaning_of_ages
from .clues import GIVEN, Clues
from .counts import with_counts
from .ids import PLACE_NAME, with_place
from .lists import doubting_list
from .totals import without_totals
from .unread import refusing_scaled_people

EVENT_NAME = re.compile(r"dx|diag|death|died|dod|onset|event|incid|obito", re.IGNORECASE)
# Of times that are not those of the cases.
OTHER_TIME = re.compile(r"extract|export|download|modifi|contact|follow|vaccin|cohort", re.IGNORECASE)
SOME = 500
LONGEST_STUDY, EARLIEST_STUDY = 30, 1950


class UnfinishedError(InputError):
    """Carries the layout as far as it could be filled in."""

    def __init__(self, message: str, layout: Layout) -> None:
        super().__init__(message)
        self.layout = layout


def guess_layout(table: Table, clues: Clues) -> Layout:
    """A step that fails does not keep the next from being tried, so that one run asks all that it can."""
    layout, doubts = Layout(table.origin, table.kind), []
    for steps in (
        (with_place, with_counts),
        (_with_time, _with_groups, with_meaning_of_ages),
        (without_totals, doubting_list, refusing_scaled_people),
    ):
        for step in steps:
            try:
                layout = step(layout, table, clues)
            except InputError as error:
                doubts.append(str(error))
        if doubts:
            raise UnfinishedError("\n".join(doubts), layout)
    return layout


def _with_time(layout: Layout, table: Table, _: Clues) -> Layout:
    given = table.field(table.reading.date_field)
    if given not in (None, NONE):
        if not any(year_spans(list(table.texts(given)))):
            raise InputError(
                f'{table.origin}: field "{given}" has {few(table.texts(given), 3) or "no values"}, and so no years or '
                "dates. Write dates as 2019-05-25."
            )
        return layout.with_role(given, "year or date", GIVEN, date_field=given)
    if layout.birth_field:
        raise InputError(f"{table.origin}: --birth-field needs --date-field, for the day on which the age is taken.")
    _require_one_time(table)
    if given == NONE:
        return layout

    free = [name for name in table.fields if name not in layout.used and not BIRTH_NAME.search(name)]
    free = [name for name in free if TIME_NAME.search(name) or not OTHER_TIME.search(name)]
    years, dates = (
        [name for name in free if each.search(name) and _spans(table, name)] for each in (TIME_NAME, DATE_NAME)
    )
    if years:
        field = next(filter(EVENT_NAME.search, years), years[0])
        return layout.with_role(field, "year or date", "its name and its values", date_field=field)
    found = dates or [name for name in free if not PLACE_NAME.search(name) and _are_times(table, name)]
    found = found if len(found) == 1 else list(filter(EVENT_NAME.search, found))
    if len(found) != 1:
        return layout
    return layout.with_role(
        found, "year or date", "its name and its values" if dates else "its values", date_field=found[0]
    )


def _spans(table: Table, name: str) -> list[Span]:
    """Give the years of some of a field's values, or none unless most have one."""
    spans = year_spans(list(table.texts(name)[:SOME]))
    return list(filter(None, spans)) if 2 * sum(map(bool, spans)) > len(spans) else []


def _are_times(table: Table, name: str) -> bool:
    """Under a name that says nothing, all must be years or dates, and nearer each other than births are."""
    if not all(CALENDAR_YEAR.fullmatch(text) or is_date(text) for text in table.texts(name)[:SOME]):
        return False
    years = [first for first, _ in _spans(table, name)]
    return bool(years) and max(years) - min(years) <= LONGEST_STUDY and min(years) >= EARLIEST_STUDY


def _require_one_time(table: Table) -> None:
    field = table.publisher.coded_time_field and table.field_like(table.publisher.coded_time_field)
    if not field or field.casefold() in map(str.casefold, [*table.by, *(each.field for each in table.conditions)]):
        return
    if len(texts := table.texts(field)) > 1 and not any(year_spans(list(texts))):
        raise InputError(
            f'{table.origin}: field "{field}" has {few(texts)}, which in {table.publisher.name} are codes.\n'
            f"Look up those of the cases' years in its documentation, and give --where {table.typed(field)}=CODE."
        )


def _with_groups(layout: Layout, table: Table, _: Clues) -> Layout:
    pairs = tuple((name, field) for name in table.by if (field := table.field_like(name)))
    new = [field for _, field in pairs if field not in layout.used]
    return replace(layout.with_role(new, "group", GIVEN), group_fields=pairs)
