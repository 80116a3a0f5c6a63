"""Read dates and periods. One order of day, month and year holds for a whole field, and a doubt is an error."""

import re
from datetime import date
from typing import TypeAlias

from ..errors import InputError

Span: TypeAlias = tuple[int, int]  # the first and the last calendar year

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
YEAR, MONTH, DAY = r"(?P<year>(?:18|19|20)\d\d)", r"(?P<month>\d\d?)", r"(?P<day>\d\d?)"
NAMED_MONTH = rf"(?P<month>{'|'.join(MONTHS)})[a-z]*"
GAP, LOOSE_GAP = r"[-/. ]", r"[-/., ]*"
# Without gaps, a date that was stored as a number has lost any zero at its start.
ORDERS = {
    "year first": (rf"{YEAR}{GAP}{MONTH}{GAP}{DAY}", rf"{YEAR}(?P<month>\d\d)(?P<day>\d\d)"),
    "day first": (rf"{DAY}{GAP}{MONTH}{GAP}{YEAR}", rf"{DAY}(?P<month>\d\d){YEAR}"),
    "month first": (rf"{MONTH}{GAP}{DAY}{GAP}{YEAR}", rf"{MONTH}(?P<day>\d\d){YEAR}"),
}
IN_ANY_ORDER = (
    ORDERS["year first"][0],
    rf"{DAY}{LOOSE_GAP}{NAMED_MONTH}{LOOSE_GAP}{YEAR}",
    rf"{NAMED_MONTH}{LOOSE_GAP}{DAY}[-/., ]+{YEAR}",
)
PATTERNS = {
    order: [re.compile(form, re.IGNORECASE) for form in (*forms, *IN_ANY_ORDER)] for order, forms in ORDERS.items()
}
# A time of day, or the decimals that a date gains when it is stored as a number.
ENDING = re.compile(r"[ T:]\d\d?:\d\d.*|(?<=\d{4})\.0$")
PERIOD = re.compile(r"\D*((?:19|20)\d\d)(?:\s*(?:[-/_\u2013\u2014]|to|through)\s*(\d\d|\d{4}))?\D*")
YEAR_AND_MONTH = re.compile(r"((?:19|20)\d\d)[-/_]?(0[1-9]|1[0-2])")
LONE_YEAR = re.compile(r"(?<![\d.,])(?:19|20)\d\d(?![\d,]|\.\d+$)|(?<=\d\.)(?:19|20)\d\d$")
LONGEST_PERIOD = 50

TIME_NAME = re.compile(r"year(?!s|.*age)|period|^(yr|time|a[nñ]n?o|ann[eé]e|ja[ah]r)$", re.IGNORECASE)
DATE_NAME = re.compile(r"(?<!up)(?<!candi)(?<!man)(?<!li)date|fecha|datum|^dt|dt$|^do[bd]$", re.IGNORECASE)


def read_dates(texts: list[str | None], where: str) -> list[date | None]:
    """Give None for an empty value. `where` names the file and the field."""
    readings = {order: [_date(text, order) for text in texts] for order in ORDERS}
    unread = {
        order: [text for text, day in zip(texts, days, strict=True) if text and not day]
        for order, days in readings.items()
    }
    whole = [order for order in ORDERS if not unread[order]]
    if not whole:
        example = min(unread.values(), key=len)[0]
        raise InputError(f'{where} has "{example}", which is not read as a date. Write it as 2019-05-25, or blank.')
    for text, one, other in zip(texts, readings[whole[0]], readings[whole[-1]], strict=True):
        if one != other:
            raise InputError(f'{where} has "{text}", which could be {one} or {other}. Write dates as 2019-05-25.')
    return readings[whole[0]]


def year_spans(texts: list[str | None]) -> list[Span | None]:
    """Give the years of each value of a field of years, periods, months or dates."""
    labels = [ENDING.sub("", text or "") for text in texts]
    months = [YEAR_AND_MONTH.fullmatch(label) for label in labels]
    # 2010-12 is a period, unless it stands beside a value such as 2010-05.
    are_months = any(month and not period_of(label) for month, label in zip(months, labels, strict=True))
    order = max(ORDERS, key=lambda order: sum(bool(_date(label, order)) for label in labels[:500]))

    def span_of(label: str, month: re.Match[str] | None) -> Span | None:
        if month and are_months:
            return int(month[1]), int(month[1])
        if day := _date(label, order):
            return day.year, day.year
        years = LONE_YEAR.findall(label)
        return period_of(label) or ((int(years[0]), int(years[0])) if len(years) == 1 else None)

    return list(map(span_of, labels, months))


def period_of(label: str) -> Span | None:
    """Read a year, or a period such as 2018-2020 or 2018/19."""
    if not (match := PERIOD.fullmatch(label)):
        return None
    first, end = int(match[1]), match[2] or match[1]
    last = int(end) if len(end) == 4 else first + (int(end) - first) % 100
    return (first, last) if 0 <= last - first <= LONGEST_PERIOD else None


def is_date(text: str) -> bool:
    return any(_date(text, order) for order in ORDERS)


def _date(text: str | None, order: str) -> date | None:
    day = ENDING.sub("", text or "")
    for pattern in PATTERNS[order]:
        if match := pattern.fullmatch(day):
            month = match["month"].casefold()
            try:
                return date(
                    int(match["year"]), MONTHS.index(month) + 1 if month in MONTHS else int(month), int(match["day"])
                )
            except ValueError:
                continue
    return None
