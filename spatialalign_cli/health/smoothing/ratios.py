"""Each support's smoothed ratio to the whole area, from what may be known of its cases."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.problem import Adjacency, Flags, Floats, Objects
from .field import Field
from .laplace import Observed
from .posterior import fit
from .priors import PenalisedComplexity

FIELDS = ("smoothed_ratio", "smoothed_lower", "smoothed_upper", "probability_higher")
VERDICT = "smoothed_comparison"
# With fewer counts than this, how much the supports differ would be the prior's guess.
FEWEST_COUNTS = 5
DIGITS = 4  # the approximation is good to about the second decimal


class Smoothed(NamedTuple):
    """One group's figures. They are all missing, and the scales None, if it has too few counts."""

    figures: dict[str, Floats]
    comparison: Objects
    spread: float | None = None
    spatial_share: float | None = None


class Smoother:
    """Holds what depends on the map alone, for all groups."""

    def __init__(self, neighbours: Adjacency, confidence: float) -> None:
        self._neighbours, self._tail = neighbours, (1 - confidence) / 2

    @cached_property
    def _model(self) -> tuple[Field, PenalisedComplexity]:
        field = Field(self._neighbours)
        return field, PenalisedComplexity(field)

    def smooth(self, cases: Floats, expected: Floats, is_pooled: Flags, is_unknown: Flags) -> Smoothed:
        """The fit sees only the sum of the pooled supports' cases, and nothing of the unknown ones'.

        Both kinds still get a ratio, from their neighbours. A support with no expected cases gets none.
        """
        has_people = expected > 0
        is_seen = has_people & ~is_unknown
        is_counted, is_pooled = is_seen & ~is_pooled, is_seen & is_pooled
        if is_counted.sum() < FEWEST_COUNTS or not cases[is_counted].any():
            return Smoothed({key: np.full(len(cases), np.nan) for key in FIELDS}, np.full(len(cases), None))

        # Expected cases that were given need not add up to the cases, and the ratios are to the whole area's.
        own, pooled = np.where(is_counted, cases, 0), round(float(cases[is_pooled].sum()), 6)
        level = (own.sum() + pooled) / expected[is_seen].sum()
        observed = Observed(own, np.where(is_seen, expected * level, 0), is_pooled, pooled, np.ones((1, len(cases))))
        posterior = fit(observed, *self._model)

        ratio, lower, upper = (np.exp(posterior.quantile(chance)) for chance in (0.5, self._tail, 1 - self._tail))
        higher = 1 - posterior.chance_under(0)
        figures = [np.where(has_people, each.round(DIGITS), np.nan) for each in (ratio, lower, upper, higher)]
        verdict = np.select([figures[1] > 1, figures[2] < 1], ["higher", "lower"], "similar").astype(object)
        return Smoothed(
            dict(zip(FIELDS, figures, strict=True)),
            np.where(is_seen, verdict, np.array(None)),
            round(posterior.spread, 3),
            round(posterior.share, 3),
        )
