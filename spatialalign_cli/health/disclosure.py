"""What `--publish` does, so that no small count can be worked out. docs/disclosure.md gives the argument."""

from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import dijkstra

from ..core.problem import Flags, Floats, Ints
from .figures import Tallied
from .standardising import case_weights

RATES, RATIOS = ("adjusted_rate", "lower", "upper"), ("ratio", "ratio_lower", "ratio_upper")
# A figure is rounded to a power of ten of at most this many standard errors: usually, and if that is not enough.
USUAL_STEP, COARSEST_STEP = 0.5, 2.5
# How many other strata are tried as the place that a case might have been in.
ALTERNATIVES = 4


def step_for(error: Floats, most: float = USUAL_STEP) -> Floats:
    """Give the power of ten that a figure with this standard error is rounded to."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.where(error > 0, 10.0 ** np.floor(np.log10(most * error)), 1e-6))


def rounded(values: Floats, step: Floats) -> Floats:
    # Dividing by 10 gives the shortest decimal, and multiplying by 0.1 does not.
    return np.asarray(
        np.where(step < 1, np.rint(values / step) / np.rint(1 / np.minimum(step, 1)), np.rint(values / step) * step)
    )


class Steps(NamedTuple):
    """Per support."""

    rate: Floats
    ratio: Floats
    error: Floats

    def apply(self, figures: dict[str, Floats], supports: Ints) -> dict[str, Floats]:
        step_of = dict.fromkeys(RATES, self.rate) | dict.fromkeys(RATIOS, self.ratio) | {"rse": self.error}
        return {
            key: rounded(values, step_of[key][supports]) if key in step_of else values
            for key, values in figures.items()
        }


def safe_rounding(tallied: Tallied, figures: dict[str, Floats], threshold: float) -> tuple[dict[str, Floats], Flags]:
    """Round so that each small count of a stratum could be another. Also marks the supports where none will do."""
    everyone = np.arange(tallied.cases.shape[1])
    # With no cases there is no standard error, and the upper limit shows what one case would do.
    rate_error, ratio_error = (
        np.where(figures[value] > 0, figures[value] * figures["rse"], figures[upper] / 4)
        for value, _, upper in (RATES, RATIOS)
    )
    usual, coarsest = (
        Steps(step_for(rate_error, most), step_for(ratio_error, most), np.full(len(everyone), 0.01))
        for most in (USUAL_STEP, COARSEST_STEP)
    )
    steps, exposed = usual, tallied.cases.sum(axis=0) >= threshold
    for attempt in (usual, usual._replace(error=usual.error * 10), coarsest._replace(error=usual.error * 10)):
        steps = Steps(*(np.where(exposed, coarser, kept) for coarser, kept in zip(attempt, steps, strict=True)))
        exposed = _exposed(tallied, steps.apply(figures, everyone), steps, exposed, threshold)
    return steps.apply(figures, everyone), exposed


def _exposed(tallied: Tallied, published: dict[str, Floats], steps: Steps, suspects: Flags, threshold: float) -> Flags:
    """Mark the supports with a small count that no move of one case between strata changes without showing."""
    cases = tallied.cases
    stratum, support = np.nonzero((cases > 0) & (cases < threshold) & suspects)
    weight = case_weights(cases, tallied.people, tallied.standard)
    difference = np.where(weight[:, support] > 0, np.abs(weight[:, support] - weight[stratum, support]), np.inf)
    difference[stratum, np.arange(len(stratum))] = np.inf
    is_open = np.ones(len(stratum), bool)
    for other in np.argsort(difference, axis=0)[: min(ALTERNATIVES, len(cases) - 1)]:
        for giver, taker in ((stratum, other), (other, stratum)):
            is_possible = np.isfinite(difference[other, np.arange(len(other))]) & (cases[giver, support] >= 1)
            tried = np.flatnonzero(is_open & is_possible)
            moved, column = cases[:, support[tried]], np.arange(len(tried))
            moved[giver[tried], column] -= 1
            moved[taker[tried], column] += 1
            shown = steps.apply(tallied.adjusted(support[tried], moved)[0], support[tried])
            is_same = [
                np.isclose(values, published[key][support[tried]], equal_nan=True) for key, values in shown.items()
            ]
            is_open[tried[np.all(is_same, axis=0)]] = False
    return np.isin(np.arange(len(suspects)), support[is_open])


def with_complements(
    cases: Floats, hidden: Flags, is_empty: Flags, hidden_totals: Flags | None, threshold: float
) -> Flags:
    """Hide more cells of (groups, supports), until no sum pins a small one.

    A reader is taken to know each group's total, which cells are hidden for being small, and each support's total
    over the groups unless `hidden_totals` marks it. None means that there is one group, and so no such totals.
    """
    table = _Table(cases, hidden, is_empty, hidden_totals, threshold)
    for edge in np.flatnonzero(table.is_hidden & (table.value > 0) & (table.value < threshold)).tolist():
        if not table.is_protected[edge]:
            table.protect(edge)
    return np.asarray(table.is_hidden[: cases.size].reshape(cases.shape))


class _Table:
    """The counts as a flow: from a source to each support, and on to each group.

    A hidden count can be one more or one less, with every published figure the same, just if it lies on a
    cycle of hidden counts that can each give or take that one.
    """

    def __init__(
        self, cases: Floats, hidden: Flags, is_empty: Flags, hidden_totals: Flags | None, threshold: float
    ) -> None:
        groups, supports = cases.shape
        group, support = np.divmod(np.arange(cases.size), supports)
        self.tail = np.r_[support, np.full(supports, supports + groups)]
        self.head = np.r_[supports + group, np.arange(supports)]
        self.value = np.r_[cases.ravel(), cases.sum(axis=0)]
        self.is_hidden = np.r_[hidden.ravel(), np.ones(supports, bool) if hidden_totals is None else hidden_totals]
        self.is_protected = (
            np.arange(len(self.value)) >= cases.size if hidden_totals is None else np.zeros(len(self.value), bool)
        )

        is_usable = np.r_[~is_empty.ravel(), self.is_hidden[cases.size :]]
        can_rise = is_usable & ((self.value + 1 < threshold) | (self.value >= threshold))
        can_fall = is_usable & (self.value >= 1) & ((self.value - 1 >= threshold) | (self.value < threshold))
        self.edge = np.r_[np.flatnonzero(can_rise), np.flatnonzero(can_fall)]
        ends = np.r_[self.tail[can_rise], self.head[can_fall]], np.r_[self.head[can_rise], self.tail[can_fall]]
        numbered = (np.arange(len(self.edge)) + 1.0, ends)
        self.graph = scipy.sparse.csr_array(numbered, shape=(supports + groups + 1,) * 2)
        self.edge = self.edge[self.graph.data.astype(np.int64) - 1]  # of each stored arc

    def protect(self, edge: int) -> None:
        """Hide the cycle through an edge that hides fewest more counts, and the smallest."""
        price = np.where(self.is_hidden, 1e-9, 1 + self.value / (self.value.sum() + 1))
        price[edge] = np.inf
        self.graph.data = price[self.edge]
        best, cycle = np.inf, []
        for start, end in ((self.tail[edge], self.head[edge]), (self.head[edge], self.tail[edge])):
            if best >= 1 and self._arc(start, end) is not None:
                distance, previous = dijkstra(self.graph, indices=end, return_predecessors=True)
                if distance[start] < best:
                    best, cycle = distance[start], self._path(previous, start)
        self.is_hidden[cycle] = self.is_protected[cycle] = True

    def _path(self, previous: Ints, node: int) -> list[int]:
        edges = []
        while previous[node] >= 0:
            edges.append(int(self.edge[self._arc(previous[node], node)]))
            node = previous[node]
        return edges

    def _arc(self, start: int, end: int) -> int | None:
        first = self.graph.indptr[start]
        found = np.flatnonzero(self.graph.indices[first : self.graph.indptr[start + 1]] == end)
        return int(first + found[0]) if len(found) else None
