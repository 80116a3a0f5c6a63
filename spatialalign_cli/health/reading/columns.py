"""Find the fields of a wide table: one per age band, and perhaps per sex."""

import re
from itertools import pairwise
from typing import NamedTuple

from ...errors import InputError, few
from ...files.fields import SHAPEFILE_NAME_LENGTH
from ...files.layer import Layer
from ...notes import Notes
from ..ages import Band, covers_exactly, is_unknown, parse_band, population_bands
from .summing import SUBTOTAL

PREFIX = re.compile(r"(?:(pop|population|age|births)|(cases|deaths))_(.+)", re.IGNORECASE)
SEXES = {"M": "m|males?|men|man|boys?", "F": "f|females?|wom[ae]n|girls?"}
SEXED = [
    re.compile(rf"(?P<sex>{'|'.join(SEXES.values())})(?:[\s_.:,-]+|(?=\d))(?P<age>.+)", re.IGNORECASE),
    re.compile(rf"(?P<age>.+?)(?:[\s_.:,-]+|(?<=[\d+]))(?P<sex>{'|'.join(SEXES.values())})", re.IGNORECASE),
]
# What a Census label holds besides the sex and the age. A margin of error or a percentage has other words.
CAPTION_WORDS = {"", "estimate", "estimates", "total", "total population", "age", "sex by age"}


class Column(NamedTuple):
    """A stratum's fields. Either may be a sum A+B."""

    label: str
    sex: str | None
    population: str | None
    cases: str | None


class _Named(NamedTuple):
    field: str
    label: str
    sex: str | None
    is_cases: bool
    has_prefix: bool


def sex_of(text: str) -> str | None:
    return next((sex for sex, pattern in SEXES.items() if re.fullmatch(pattern, text, re.IGNORECASE)), None)


def usual_columns(layer: Layer, notes: Notes, *, needs_sex: bool = False, holds_cases: bool = False) -> list[Column]:
    """Give the strata that the fields' names or captions show, or none. In a table of cases, every count is cases."""
    named = [
        each
        for field, caption in zip(layer.fields, layer.captions or layer.fields, strict=True)
        if (each := _read_name(field, caption))
    ]
    cases = [each for each in named if each.is_cases]
    others = [each for each in named if not each.is_cases]
    if holds_cases:
        unprefixed = [each for each in others if not each.has_prefix or each.field.casefold().startswith("age")]
        chosen = _chosen(layer, cases or unprefixed, [], needs_sex, notes)
        unknown = [each for each in cases if is_unknown(each.label)] if chosen else []
        return [Column(each.label, each.sex, None, each.field) for each in chosen + unknown]

    populations = _chosen(layer, others, cases, needs_sex, notes)
    if not populations:
        return []
    by_key = {_key(each): each for each in cases}
    columns = [
        Column(each.label, each.sex, each.field, getattr(by_key.pop(_key(each), None), "field", None))
        for each in populations
    ]
    bands = [band for each in populations if (band := parse_band(each.label))]
    has_cases = any(column.cases for column in columns)
    unknown = [each for each in by_key.values() if is_unknown(each.label)]
    unused = [
        each.field
        for each in by_key.values()
        if each not in unknown and not SUBTOTAL.fullmatch(each.label) and not (has_cases and _is_subtotal(each, bands))
    ]
    if unused:
        is_cut = any(len(name) == SHAPEFILE_NAME_LENGTH for name in unused)
        raise InputError(
            f"{layer.origin}: the cases in {few(unused)} belong to no stratum that was recognised."
            f"{' Shapefiles cut names to ten letters.' * is_cut}\nName each stratum with -s "
            "NAME:POPULATION_FIELD:CASES_FIELD."
        )
    return columns + [Column(each.label, each.sex, None, each.field) for each in unknown]


def is_count_name(field: str) -> bool:
    each = _read_name(field, field)
    return each is not None and (each.has_prefix or parse_band(each.label) is not None)


def _key(each: _Named) -> tuple[object, str | None]:
    return parse_band(each.label) or each.label, each.sex


def _read_name(field: str, caption: object) -> _Named | None:
    if isinstance(caption, str) and caption != field and (each := _read_caption(field, caption)):
        return each
    if "!!" in field:  # the Census's labels, saved as the only header
        return _read_caption(field, field)
    prefixed = PREFIX.fullmatch(field)
    rest = prefixed[3] if prefixed else field
    is_cases = bool(prefixed and prefixed[2])
    for pattern in SEXED:
        if (match := pattern.fullmatch(rest)) and parse_band(match["age"]):
            return _Named(field, match["age"].casefold(), sex_of(match["sex"]), is_cases, bool(prefixed))
    return _Named(field, rest.casefold(), None, is_cases, bool(prefixed)) if prefixed or parse_band(rest) else None


def _read_caption(field: str, caption: str) -> _Named | None:
    """Read a label such as "Estimate!!Total:!!Male:!!5 to 9 years"."""
    words = [word.strip(" -").casefold() for word in re.split("!!|[:;]", caption)]
    *sexes, age = [word for word in words if word not in CAPTION_WORDS] or [""]
    if not parse_band(age) or len(sexes) > 1 or not all(map(sex_of, sexes)):
        return None
    return _Named(field, age, sex_of(sexes[0]) if sexes else None, False, False)


def _chosen(layer: Layer, named: list[_Named], cases: list[_Named], needs_sex: bool, notes: Notes) -> list[_Named]:
    """Choose one set of fields that counts everyone once: fields such as pop_0_39, else by sex, else bare ages."""
    aged = [each for each in named if parse_band(each.label)]
    prefixed = [each for each in aged if each.has_prefix and each.sex is None]
    bare = [each for each in aged if each.sex is None and not each.has_prefix]
    sexed = [each for each in aged if each.sex]
    sexed = sexed if {each.sex for each in sexed} == set(SEXES) and _are_ages(sexed) else []
    by_name = [each for each in named if each.has_prefix and each.label in {other.label for other in cases}]
    wants_sex = needs_sex or any(each.sex for each in cases)
    chosen = (sexed if wants_sex else []) or prefixed or sexed or (bare if _are_ages(bare) else [])
    if not chosen and by_name:
        chosen = [each for each in by_name if not SUBTOTAL.fullmatch(each.label) or len(by_name) == 1]
    if len({_key(each) for each in chosen}) < len(chosen):
        raise InputError(f"{layer.origin}: more than one field fits a stratum. Choose the fields with -s.")
    left = [
        each.field
        for each in named
        if each.has_prefix and each not in chosen + aged and not SUBTOTAL.fullmatch(each.label)
    ]
    if chosen and (
        left := [field for field in left if not (is_unknown(field.partition("_")[2]) and named[0].is_cases)]
    ):
        notes.warn(f"{layer.origin}: {few(left)} left out, as no age band was recognised. -s names strata.")
    kept = [each for each in chosen if not _is_subtotal(each, _bands_beside(each, chosen))]
    if subtotals := [each.field for each in chosen if each not in kept]:
        notes.tell(f"{layer.name}: skipped the subtotals {few(subtotals)}")
    _require_same_ages(layer, kept)
    return kept


def _bands_beside(each: _Named, chosen: list[_Named]) -> list[Band]:
    return [band for other in chosen if other.sex == each.sex and other != each and (band := parse_band(other.label))]


def _is_subtotal(each: _Named, bands: list[Band]) -> bool:
    """Whether finer bands cover its ages."""
    whole = parse_band(each.label)
    inside = [band for band in set(bands) if whole and whole.holds(band)]
    finest = [band for band in inside if not any(band != other and band.holds(other) for other in inside)]
    return whole is not None and bool(finest) and covers_exactly(whole, finest)


def _are_ages(named: list[_Named]) -> bool:
    """Names such as 1, 2, 3 or F1, F2 are ages only if they run on as ages do."""
    labels = list(dict.fromkeys(each.label for each in named))
    bands = sorted(band for band in population_bands(labels, are_years=False) if band)
    return sum(one.last + 1 == other.first for one, other in pairwise(bands)) >= max(1, len(bands) // 2)


def _require_same_ages(layer: Layer, chosen: list[_Named]) -> None:
    labels = {sex: {parse_band(each.label) for each in chosen if each.sex == sex} for sex in SEXES}
    if odd := labels["M"] ^ labels["F"]:
        raise InputError(
            f"{layer.origin}: ages {few(sorted(map(str, odd)))} have a field for one sex but not for the other. "
            "Name each stratum with -s."
        )
