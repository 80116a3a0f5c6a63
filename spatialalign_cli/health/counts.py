"""Cases and populations by group, stratum and unit, and ways to regroup the strata."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..core.problem import Flags, Floats, Ints
from ..errors import InputError, few
from .ages import Band, span

# Why a case is in no rate, and how a summary says so.
LEFT_OUT = {
    "no_id": "with no id or place",
    "outside_map": "outside the map",
    "unknown_age": "of unknown age",
    "other_ages": "of ages that have no population",
    "no_group": "in no group",
}


@dataclass(frozen=True)
class Counts:
    names: list[str]  # of the strata: youngest first, in one spelling, if all are ages
    bands: list[Band | None]
    groups: list[str]  # the values of --by, or one empty name
    populations: Floats | None  # (groups, strata, units)
    cases: Floats | None
    given_expected: Floats | None  # (groups, 1, units)
    is_assumed: Flags  # (groups, units)
    left_out: dict[str, float] = field(default_factory=dict)
    withheld_cells: int = 0  # whose counts were assumed
    rows_skipped: int = 0  # of the cases, by --where
    years: frozenset[int] = field(default_factory=frozenset)
    is_person_years: bool = False
    shares_populations: bool = False  # every group has the same people, as sites or years may

    @property
    def ages(self) -> list[Band] | None:
        bands = [band for band in self.bands if band]
        return bands if len(bands) == len(self.bands) else None

    @property
    def expected(self) -> Floats | None:
        """Each unit's cases if every stratum had the whole area's rate everywhere."""
        if self.given_expected is not None or self.cases is None or self.populations is None:
            return self.given_expected
        people = self.populations.sum(axis=2, keepdims=True)
        return np.asarray(self.populations * self.cases.sum(axis=2, keepdims=True) / np.where(people > 0, people, 1))

    def merged(self, stratum: Ints) -> "Counts":
        """Add up the strata that have the same number in `stratum`."""
        parts = [np.flatnonzero(stratum == number).tolist() for number in range(stratum.max() + 1)]
        ages = self.ages
        bands = [span([ages[at] for at in part]) if ages else None for part in parts]
        names = [str(band or "+".join(self.names[at] for at in part)) for band, part in zip(bands, parts, strict=True)]
        populations, cases = (
            None if each is None else summed(each, stratum) for each in (self.populations, self.cases)
        )
        return replace(self, names=names, bands=bands, populations=populations, cases=cases)

    def in_bands(self, starts: tuple[int, ...]) -> Ints:
        """Give each stratum's place among the bands that start at these ages."""
        if (ages := self.ages) is None:
            raise InputError(f"--bands needs strata that are ages, and these are not: {few(self.names, 10)}.")
        firsts = [band.first for band in ages]
        if starts[0] > firsts[0] or not set(starts[1:]) <= set(firsts[1:]):
            raise InputError(
                f"--bands {','.join(map(str, starts))} does not fit the ages. It must start at {firsts[0]}, "
                f"and may cut at: {few(firsts[1:], 30)}."
            )
        return np.searchsorted(starts, firsts, side="right") - 1

    def pooled(self, least: float) -> Ints:
        """Give each stratum's place once those with few cases in the whole area are pooled with the next."""
        assert self.cases is not None
        stratum, held = [0], 0.0
        for count in self.cases.sum(axis=(0, 2)).tolist():
            held += count
            stratum.append(stratum[-1] + (held >= least))
            held *= held < least
        # What is left over at the old end joins the pool before it.
        return np.minimum(stratum[:-1], max(stratum[-1] - 1, 0))

    def over_groups(self) -> "Counts":
        """Give the counts as they would be without --by."""

        def total(values: Floats | None, is_shared: bool) -> Floats | None:
            return None if values is None else values[:1] if is_shared else values.sum(axis=0, keepdims=True)

        return replace(
            self,
            groups=[""],
            populations=total(self.populations, self.shares_populations),
            cases=total(self.cases, False),
            given_expected=total(self.given_expected, False),
            is_assumed=self.is_assumed.sum(axis=0, keepdims=True) > 0,
        )


def summed(values: Floats, stratum: Ints) -> Floats:
    """Add up (groups, strata, units) over the strata that share a number."""
    return np.stack([values[:, stratum == number].sum(axis=1) for number in range(stratum.max() + 1)], axis=1)


def common_bands(population: list[Band], cases: list[Band]) -> list[Band]:
    """Give the finest bands that are made of whole bands of the population, and cut none of the cases."""
    merged = [population[0]]
    for band in population[1:]:
        if any(each.first < band.first <= each.last and each.overlaps(merged[-1]) for each in cases):
            merged[-1] = Band(merged[-1].first, band.last)
        else:
            merged.append(band)
    return merged
