"""Read ages from labels such as 40-59, Under.40, "Aged 4 years and under", "< 1 year" and 65_up."""

import math
import re
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

NOISE = re.compile(r"^(aged|ages?|[axy](?=_?\d|under)|y(?=_[lg]))|of age|years?|yrs?|(?<=\d)y\b|old(?!er)")
GAP = r"[\s_.]*"
AND = rf"(?:and|or|&)?{GAP}"
OLDEST = 125
UNKNOWN = re.compile(
    r"|not? ?(stated|known|specified|reported|recorded|available|applicable)|(age ?)?unk(nown)?( age)?|unspecified"
    r"|missing|n[/.]?[as]\.?|null|nan|u|\?|\.|-|-1|-9+|99[89]+",
    re.IGNORECASE,
)
# Publishers number their age groups up to about this, so a run of numbers that ends here may not be ages.
HIGHEST_CODE = 24


class Band(NamedTuple):
    first: int
    last: float  # inclusive; infinite for the oldest band

    def __str__(self) -> str:
        if math.isinf(self.last):
            return f"{self.first}+"
        return str(self.first) if self.first == self.last else f"{self.first}-{self.last:.0f}"

    def holds(self, other: "Band") -> bool:
        return self.first <= other.first and other.last <= self.last

    def overlaps(self, other: "Band") -> bool:
        return self.first <= other.last and other.first <= self.last


def parse_band(name: str) -> Band | None:
    text = NOISE.sub("", " ".join(name.casefold().split())).strip(" _.:")
    band = None
    if match := re.fullmatch(rf"(?:under|u|lt|<|less than|below|younger than){GAP}(\d+)", text):
        band = Band(0, int(match[1]) - 1)
    elif match := re.fullmatch(rf"(\d+){GAP}{AND}(?:under|younger|less|below)|(?:<=|\u2264|le){GAP}(\d+)", text):
        band = Band(0, int(match[1] or match[2]))
    elif match := re.fullmatch(
        rf"(\d+){GAP}(?:\+|p|pl|plus|{AND}(?:up|over|older|above|more))|(?:>=|\u2265|ge){GAP}(\d+)", text
    ):
        band = Band(int(match[1] or match[2]), math.inf)
    elif (match := re.fullmatch(rf"(\d+){GAP}(?:and|&){GAP}(\d+)", text)) and int(match[2]) == int(match[1]) + 1:
        band = Band(int(match[1]), int(match[2]))
    elif match := re.fullmatch(r"(\d+)(?:(?:[\s_.\u2013\u2014-]|to|through)+(\d+))?", text):
        band = Band(int(match[1]), int(match[2] or match[1]))
    is_age = (
        band is not None and band.first <= min(band.last, OLDEST) and (math.isinf(band.last) or band.last <= OLDEST)
    )
    return band if is_age else None


def is_unknown(label: str) -> bool:
    return bool(UNKNOWN.fullmatch(label.strip()))


def span(bands: list[Band]) -> Band:
    return Band(min(band.first for band in bands), max(band.last for band in bands))


def covers_exactly(whole: Band, parts: list[Band]) -> bool:
    starts, ends = [part.first for part in sorted(parts)], [part.last + 1 for part in sorted(parts)]
    return [*starts, whole.last + 1] == [whole.first, *ends]


def starting_at(starts: list[int], last: float = math.inf) -> list[Band]:
    return [Band(first, following - 1) for first, following in pairwise(starts)] + [Band(starts[-1], last)]


def population_bands(labels: list[str], are_years: bool) -> list[Band | None]:
    """Read the labels of a table that has every age. None stands for a label that is not understood.

    Bare numbers are single years or lower bounds only if the whole set leaves no doubt, or the field's name says years.
    """
    bands = [parse_band(label) for label in labels]
    if not _are_bare(labels, bands):
        return bands
    firsts = sorted({band.first for band in bands if band})
    is_open = any(band and math.isinf(band.last) for band in bands)
    if firsts == list(range(firsts[0], firsts[-1] + 1)):
        if firsts[-1] <= HIGHEST_CODE and not are_years:
            return [None] * len(labels)
        # Single years end in a row for everyone older.
        by_first = {
            band.first: band for band in starting_at(firsts, math.inf if is_open or firsts[-1] >= 85 else firsts[-1])
        }
    elif _are_lower_bounds(firsts) and (is_open or firsts[-1] >= 60):
        by_first = {band.first: band for band in starting_at(firsts)}
    else:
        return bands if firsts[-1] > 2 * HIGHEST_CODE and len(firsts) > 40 else [None] * len(labels)
    return [band and by_first[band.first] for band in bands]


def case_bands(labels: list[str], are_years: bool) -> list[Band | None]:
    """As `population_bands`, for a table that has only the ages at which there were cases."""
    # 4.9 is an age only among ages with decimals; elsewhere it is R's spelling of 4-9.
    if all(re.fullmatch(r"\d+([.,]\d+)?", label) for label in labels) and _have_decimals(labels):
        return [parse_band(re.split("[.,]", label)[0]) for label in labels]
    bands = [parse_band(label) for label in labels]
    if not _are_bare(labels, bands):
        return bands
    firsts = sorted({band.first for band in bands if band})
    is_dense = len(firsts) >= max(3, 0.6 * (firsts[-1] - firsts[0] + 1))
    if firsts[-1] <= HIGHEST_CODE and is_dense and not are_years:
        return [None] * len(labels)
    if len(firsts) < 3 or not all(first % 5 == 0 or first == 1 for first in firsts):
        return bands
    # A band without cases has no row, so steps of five are filled in where they are the rule.
    steps = Counter(following - first for first, following in pairwise(firsts))
    starts = sorted({*firsts, *(range(0, firsts[-1], 5) if 2 * steps[5] >= steps.total() else ())})
    by_first = {band.first: band for band in starting_at(starts)}
    return [band and by_first[band.first] for band in bands]


def _have_decimals(labels: list[str]) -> bool:
    dotted = [parse_band(label) for label in labels if not label.isdecimal()]
    are_bands = None not in dotted and not any(a and b and a.overlaps(b) for a, b in pairwise(sorted(dotted, key=str)))
    return bool(dotted) and not (are_bands and len(dotted) >= len(labels) - 2)


def _are_bare(labels: list[str], bands: list[Band | None]) -> bool:
    """Whether the labels are all numbers, but perhaps for an open band at the top."""
    others = [band for label, band in zip(labels, bands, strict=True) if not label.isdecimal()]
    is_topped = len(others) <= 1 and all(band and math.isinf(band.last) for band in others)
    return is_topped and len(labels) > len(others) and any(bands)


def _are_lower_bounds(firsts: list[int]) -> bool:
    are_apart = all(following - first > 1 or first == 0 for first, following in pairwise(firsts))
    return are_apart and (firsts[0] == 0 or all(first % 5 == 0 for first in firsts))
