"""Directly standardised rates with gamma limits, and the standard populations they use."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from ..core.problem import Flags, Floats
from ..errors import InputError, few
from ..settings import Interval
from .ages import Band, parse_band


@dataclass(frozen=True)
class Standard:
    name: str
    populations: dict[str, float]  # by stratum


# The 2000 US standard population in 19 age groups (Census P25-1130), as SEER publishes it.
US_2000 = Standard(
    "the US 2000 standard",
    {
        "0": 3794901, "1-4": 15191619, "5-9": 19919840, "10-14": 20056779, "15-19": 19819518,
        "20-24": 18257225, "25-29": 17722067, "30-34": 19511370, "35-39": 22179956, "40-44": 22479229,
        "45-49": 19805793, "50-54": 17224359, "55-59": 13307234, "60-64": 10654272, "65-69": 9409940,
        "70-74": 8725574, "75-79": 7414559, "80-84": 4900234, "85+": 4259173,
    },
)  # fmt: skip


class Rates(NamedTuple):
    """Per person, one entry per support."""

    adjusted: Floats
    lower: Floats
    upper: Floats
    relative_error: Floats  # NaN where there are no cases
    population_raised: Flags


def collapse(standard: Standard, strata: list[str]) -> Floats:
    """Give the standard's population in each stratum: by name, or by adding up the age bands within it."""
    by_name = {name.casefold(): value for name, value in standard.populations.items()}
    if all(name.casefold() in by_name for name in strata):
        return np.array([by_name[name.casefold()] for name in strata], float)
    parts = [(band, value) for name, value in standard.populations.items() if (band := parse_band(name))]
    sums, misfits = [], []
    for name in strata:
        band = parse_band(name)
        inside = sorted(part for part in parts if band and band.first <= part[0].first and part[0].last <= band.last)
        if band is None or not _covers_exactly(band, [part for part, _ in inside]):
            misfits.append(name)
        sums.append(sum(value for _, value in inside))
    if misfits:
        raise InputError(
            f"The strata {few(misfits, 10)} do not nest in {standard.name}, "
            f"which has {few(standard.populations, 20)}.\n"
            "Regroup the ages, or pass --standard study, or --standard FILE with a population for each stratum."
        )
    return np.array(sums, float)


def _covers_exactly(whole: Band, parts: list[Band]) -> bool:
    starts, ends = [part.first for part in parts], [part.last + 1 for part in parts]
    return [*starts, whole.last + 1] == [whole.first, *ends]


def standardise(cases: Floats, population: Floats, standard: Floats, interval: Interval, confidence: float) -> Rates:
    """`cases` and `population` are (strata, supports).

    As in SEER*Stat, a stratum with no people adds nothing, and one with cases but no people is given as
    many people as cases, and flagged.
    """
    raised = (population == 0) & (cases > 0)
    population = np.where(raised, cases, population)
    has_people = population > 0
    weight = has_people * (standard / standard.sum())[:, None] / np.where(has_people, population, 1)
    rate, variance = (weight * cases).sum(axis=0), (weight**2 * cases).sum(axis=0)
    if interval == "tiwari":
        strata = np.maximum(has_people.sum(axis=0), 1)
        more_rate, more_variance = weight.sum(axis=0) / strata, (weight**2).sum(axis=0) / strata
    else:
        more_rate, more_variance = weight.max(axis=0), weight.max(axis=0) ** 2
    tail = (1 - confidence) / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        lower = np.where(rate > 0, _gamma_quantile(tail, rate, variance), 0.0)
        upper = _gamma_quantile(1 - tail, rate + more_rate, variance + more_variance)
        relative_error = np.sqrt(variance) / rate
    empty = np.where(has_people.any(axis=0), 0.0, math.nan)  # nobody lives there, so there is no rate
    return Rates(rate + empty, lower + empty, upper, relative_error, np.asarray(raised.any(axis=0)))


def _gamma_quantile(probability: float, mean: Floats, variance: Floats) -> Floats:
    return np.asarray(gammaincinv(mean**2 / variance, probability) * variance / mean)
