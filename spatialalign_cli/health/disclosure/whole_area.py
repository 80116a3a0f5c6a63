"""Keep small counts of the whole area out of the expected cases.

Expected cases are the supports' known people times the whole area's rate in each stratum. So with more supports than
strata, they give each stratum's cases in the whole area, however they are rounded, and they add up to the group's.
"""

import numpy as np

from ...core.partitions import totals
from ...core.problem import Flags, Floats, Ints
from ..counts import Counts
from .complements import with_complements


def hidden_groups(cases: Floats, threshold: float) -> Flags:
    """Mark the groups of (groups, supports) whose totals must stay unknown: small ones, and their complements.

    The total of all groups is taken to be known. A complement is a group with the fewest supports to show.
    """
    total, showable = cases.sum(axis=1)[None], (cases >= threshold).sum(axis=1)[None]
    is_small = total < threshold
    hidden = with_complements(total, is_small, np.zeros_like(is_small), showable.astype(float), None, threshold)
    return np.asarray(hidden[0])


def expected_cases(counts: Counts, threshold: float) -> Floats | None:
    """Give expected cases from which no stratum's count under the threshold follows. With 0, they are exact."""
    return counts.expected if counts.cases is None else counts.expected_in(stratum_pools(counts, threshold))


def stratum_pools(counts: Counts, threshold: float) -> Ints:
    """Give each stratum's pool, as (groups, strata). The strata of a pool share one rate.

    The counts without --by may be published too. So a group only joins their pools, and what one of its pools leaves
    to the other groups is not small either.
    """
    assert counts.cases is not None
    by_group = counts.cases.sum(axis=2)
    everyone = by_group.sum(axis=0)
    common = _pools(everyone, everyone, threshold)
    pooled = totals(common, by_group)
    return np.array([_pools(own, pooled.sum(axis=0), threshold)[common] for own in pooled])


def _pools(own: Floats, everyone: Floats, threshold: float) -> Ints:
    """From the youngest up, end a pool as soon as both it and all that is older are safe to know."""

    def is_safe(strata: slice) -> bool:
        whole = round(everyone[strata].sum(), 9)
        part = round(own[strata].sum(), 9)
        return bool(whole >= threshold and not any(0 < count < threshold for count in (part, round(whole - part, 9))))

    pool, start = np.zeros(len(own), np.int64), 0
    for cut in range(1, len(own)):
        if is_safe(slice(start, cut)) and is_safe(slice(cut, None)):
            pool[cut:] += 1
            start = cut
    return pool
