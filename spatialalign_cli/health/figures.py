"""Every figure that `rates` gives for the supports of one group."""

from dataclasses import dataclass

import numpy as np

from ..core.problem import Floats, Ints
from ..settings import Rating
from .standardising import Ratios, case_weights, poisson_limits, ratios, standardise

UNRELIABLE_ERROR = 0.3


@dataclass(frozen=True)
class Tallied:
    """(strata, supports). Where expected cases were given, they stand in for the people of a single stratum."""

    cases: Floats
    people: Floats
    standard: Floats  # per stratum
    expected: Floats  # per support
    rating: Rating

    def adjusted(self, supports: Ints, cases: Floats) -> tuple[dict[str, Floats], Ratios]:
        """Give the figures that depend on the strata, for these supports if they had these cases."""
        rating, people = self.rating, self.people[:, supports]
        all_cases, all_people = (each.sum(axis=1, keepdims=True) for each in (self.cases, self.people))
        rates = standardise(cases, people, self.standard, rating.interval, rating.confidence)
        rest, whole_weight = all_cases - self.cases[:, supports], case_weights(all_cases, all_people, self.standard)
        found = ratios(cases, people, rest, whole_weight, self.standard, rating.interval, rating.confidence)
        scale = rating.per / rating.years
        return {
            "adjusted_rate": rates.adjusted * scale,
            "lower": rates.lower * scale,
            "upper": rates.upper * scale,
            "rse": rates.relative_error,
            "population_raised": rates.population_raised.astype(float),
            "ratio": found.ratio + 0 * rates.adjusted,
            "ratio_lower": found.lower + 0 * rates.adjusted,
            "ratio_upper": found.upper + 0 * rates.adjusted,
            "unreliable": np.where(np.isnan(rates.adjusted), np.nan, ~(rates.relative_error <= UNRELIABLE_ERROR)),
        }, found._replace(ratio=found.ratio + 0 * rates.adjusted)

    def indirect(self) -> dict[str, Floats]:
        count, expected = self.cases.sum(axis=0), np.where(self.expected > 0, self.expected, np.nan)
        lower, upper = poisson_limits(count, self.rating.confidence)
        return {"sir": count / expected, "sir_lower": lower / expected, "sir_upper": upper / expected}
