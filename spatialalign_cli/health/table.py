"""The table of rates: one row per group and support, with small counts hidden."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core.partitions import totals
from ..core.problem import Flags, Floats, Ints, Objects
from ..settings import Rating
from .counts import Counts
from .disclosure.complements import with_complements
from .disclosure.rounding import rounded, safe_rounding, step_for
from .disclosure.whole_area import expected_cases, hidden_groups
from .figures import Tallied
from .standardising import comparisons

RATE_FIELDS = ("crude_rate", "adjusted_rate", "lower", "upper")
SIR_FIELDS = ("sir", "sir_lower", "sir_upper")


class Rated(NamedTuple):
    """Arrays are (groups, supports)."""

    figures: dict[str, Floats]
    comparison: Objects
    hidden: Flags
    is_empty: Flags
    hidden_groups: Flags  # per group: not even its total may be known


def rate_supports(counts: Counts, support: Ints, standard: Floats | None, rating: Rating) -> Rated:
    """`standard` weighs the strata. Without one, the people of all groups together do."""
    rated = _rate_groups(counts, support, standard, rating)
    return _protected(rated, counts, support, standard, rating) if rating.publish else rated


def whole_area(counts: Counts, standard: Floats | None, rating: Rating, measure: str) -> Floats:
    """Give each group's figure for the whole area, rounded or missing as a support's would be."""
    whole = _rate_groups(counts, np.zeros(counts.is_assumed.shape[1], np.int64), standard, rating)
    return np.where(whole.hidden, np.nan, whole.figures[measure])[:, 0]


def _rate_groups(counts: Counts, support: Ints, standard: Floats | None, rating: Rating) -> Rated:
    expected = expected_cases(counts, rating.hides_under)
    assert expected is not None
    groups = [_rate_group(counts, group, own, support, standard, rating) for group, own in enumerate(expected)]
    figures = {key: np.array([each.figures[key] for each in groups]) for key in groups[0].figures}
    return Rated(figures, *(np.array([each[at] for each in groups]) for at in range(1, len(Rated._fields))))


def _protected(rated: Rated, counts: Counts, support: Ints, standard: Floats | None, rating: Rating) -> Rated:
    """Hide what would let a reader subtract a way to a small count."""
    cases, expected, threshold = rated.figures["cases"], rated.figures["expected"], rating.suppress_under
    groups = hidden_groups(cases, threshold)
    hidden, hidden_totals = rated.hidden | groups[:, None], None
    if len(cases) > 1:
        # The same command without --by may be published too, and its hidden supports must stay so.
        hidden_totals = rate_supports(counts.over_groups(), support, standard, rating).hidden[0]
        hidden |= hidden_totals
    if counts.given_expected is None:
        expected = np.where(groups[:, None], np.nan, expected)
    hidden &= ~rated.is_empty
    hidden = with_complements(cases, hidden, rated.is_empty, np.nan_to_num(expected), hidden_totals, threshold)
    # The decimals of a count that a crosswalk has split would tell how many cases were split.
    figures = rated.figures | {"cases": np.rint(cases), "expected": expected}
    return rated._replace(figures=figures, hidden=hidden, hidden_groups=groups)


def _rate_group(
    counts: Counts, group: int, expected: Floats, support: Ints, standard: Floats | None, rating: Rating
) -> Rated:
    assert counts.cases is not None
    cases, expected = totals(support, counts.cases[group]), totals(support, expected).sum(axis=0)
    count = cases.sum(axis=0).round(9)  # parts of cases that add up to 16 are not under 16
    people = np.full_like(cases, np.nan) if counts.populations is None else totals(support, counts.populations[group])
    population, has_rates = people.sum(axis=0), counts.given_expected is None
    if standard is None:
        standard = counts.populations.sum(axis=(0, 2)) if has_rates and counts.populations is not None else np.ones(1)
    withheld = counts.withheld and counts.withheld.map(lambda room: totals(support, room[group]))
    tallied = Tallied(
        cases, people if has_rates else expected[None], standard, expected, rating, withheld, not has_rates
    )
    adjusted, ratios = tallied.adjusted(np.arange(len(count)), cases)
    crude = count / np.where(population > 0, population, np.nan) * rating.per / rating.years
    figures = {
        "population": population,
        "cases": count,
        "crude_rate": crude,
        "expected": expected,
        **tallied.indirect(),
    }

    is_empty = ~tallied.people.any(axis=0) & (count == 0)
    hidden = (count < rating.suppress_under) & ~is_empty
    if rating.publish:
        adjusted, is_exposed = safe_rounding(tallied, adjusted, rating.suppress_under)
        hidden |= is_exposed
        error = 1 / np.sqrt(np.maximum(count, 1))
        figures |= {key: rounded(figures[key], step_for(figures["sir_upper"] * error / 2)) for key in SIR_FIELDS}
        figures["crude_rate"] = rounded(crude, step_for(crude * error))
        figures["expected"] = rounded(expected, step_for(np.sqrt(expected))) if has_rates else expected
    if not has_rates:
        adjusted |= {key: np.full(len(count), np.nan) for key in RATE_FIELDS[1:]}
    return Rated(figures | adjusted, comparisons(ratios), hidden, is_empty, np.array(False))


def as_table(rated: Rated, names: Objects, is_assumed: Flags) -> pd.DataFrame:
    """The fields of format 1 come first."""
    hidden = rated.hidden.ravel()

    def shown(key: str) -> Floats:
        return np.where(hidden, np.nan, rated.figures[key].ravel())

    population = rated.figures["population"].ravel()
    table: dict[str, Any] = {
        "support": np.tile(names, len(rated.hidden)),
        "population": population.astype(np.int64) if (population == np.rint(population)).all() else population,
        "cases": pd.Series(shown("cases")).convert_dtypes(),
        **{key: shown(key) for key in (*RATE_FIELDS, "rse")},
        "population_raised": shown("population_raised") == 1,
        "suppressed": hidden,
        "expected": rated.figures["expected"].ravel(),
        **{key: shown(key) for key in (*SIR_FIELDS, "ratio", "ratio_lower", "ratio_upper")},
        "comparison": pd.Series(np.where(hidden, np.array(None), rated.comparison.ravel()), dtype=object),
        "unreliable": pd.Series(shown("unreliable")).astype("boolean"),
        "no_population": rated.is_empty.ravel(),
        "assumed": is_assumed.ravel(),
    }
    return pd.DataFrame(table)
