"""Turn age labels into strata, and find those on which populations and cases meet."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...core.problem import Ints
from ...errors import InputError, few
from ...notes import Notes
from ..ages import Band, case_bands, population_bands
from ..counts import common_bands
from .records import Records


class Strata(NamedTuple):
    names: list[str]
    bands: list[Band | None]
    of_label: list[int]  # for each age label of the populations

    def of(self, people: Records) -> Ints:
        return np.asarray(np.array([*self.of_label, -1])[people.ages.codes])

    def met_by(self, people: Records, cases: Records) -> tuple["Strata", Ints, Ints]:
        """Give the finest strata that both tables allow, and the stratum of each one's records."""
        by_name = {label.casefold(): self.of_label[at] for at, label in enumerate(people.ages.labels)}
        ages = [band for band in self.bands if band]
        is_listed = all(label.casefold() in by_name for label in cases.ages.labels)
        if is_listed or len(ages) < len(self.bands):
            if unread := [label for label in cases.ages.labels if label.casefold() not in by_name]:
                raise InputError(
                    f"{cases.origin}: the ages {few(unread)} match no stratum of {people.origin}, whose labels "
                    f"{few(self.names)} are not understood as ages.\nWrite both as bands, such as 0-4 and 85+."
                )
            of_case = [by_name[label.casefold()] for label in cases.ages.labels]
            return self, self.of(people), np.array([*of_case, -1])[cases.ages.codes]

        read = case_bands(cases.ages.labels, cases.are_years or ages[-1].last < 30)
        if unread := [label for label, band in zip(cases.ages.labels, read, strict=True) if band is None]:
            raise InputError(
                f"{cases.origin}: these ages are not understood: {few(unread, 10)}. Numbers that may be codes are "
                "never "
                'guessed.\nWrite bands, such as 0-4 and 85+. If the numbers are years, call the field "age_years".'
            )
        own = [band for band in read if band]
        common = common_bands(ages, own)
        of_case = [next((at for at, whole in enumerate(common) if whole.holds(band)), -2) for band in own]
        if cut := [band for band, at in zip(own, of_case, strict=True) if at < 0 and any(map(band.overlaps, common))]:
            raise InputError(
                f"{cases.origin}: ages {few(cut)} are only partly among those of {people.origin}. Choose rows with "
                "--where."
            )
        of_label = [next(at for at, whole in enumerate(common) if whole.holds(ages[old])) for old in self.of_label]
        met = Strata(list(map(str, common)), list(common), of_label)
        return met, met.of(people), np.array([*of_case, -1])[cases.ages.codes]


def strata_in(people: Records, notes: Notes) -> Strata:
    """Strata that are all ages get one spelling and come youngest first, whatever the table's form."""
    labels = people.ages.labels
    if not labels:
        raise InputError(f"{people.origin}: no row has an age.")
    read = population_bands(labels, people.are_years)
    bands = [band for band in read if band]
    if len(bands) < len(labels):
        if bands:
            unread = [label for label, band in zip(labels, read, strict=True) if band is None]
            notes.warn(f"{people.origin}: these labels are not understood as ages: {few(unread)}.")
        names = sorted(labels) if people.is_long else labels
        by_label = dict(zip(labels, read, strict=True))
        return Strata(names, [by_label[name] for name in names], [names.index(label) for label in labels])
    order = sorted(range(len(bands)), key=bands.__getitem__)
    for one, other in pairwise(order):
        if bands[one].last >= bands[other].first:
            raise InputError(
                f"{people.origin}: age bands {labels[one]} and {labels[other]} overlap, so people would "
                "be counted twice. Remove or rename one, or choose the strata with -s or --where."
            )
        if bands[one].last + 1 < bands[other].first:
            notes.warn(f"{people.origin}: no stratum has the ages between {bands[one]} and {bands[other]}.")
    if any(label.isdecimal() and band.first != band.last for label, band in zip(labels, bands, strict=True)):
        notes.tell(f"{people.origin}: ages read as {few((bands[at] for at in order[:2]), 2)}, up to {bands[order[-1]]}")
    return Strata([str(bands[at]) for at in order], [bands[at] for at in order], np.argsort(order).tolist())
