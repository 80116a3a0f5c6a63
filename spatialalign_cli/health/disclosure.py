"""What `--publish` does, so that no small count can be worked out. docs/disclosure.md gives the argument."""

from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import dijkstra

from ..core.problem import Flags, Floats, Ints
from .figures import Tallied
from .standardising import case_weights

RATES, RATIOS = ("adjusted_rate", "lower", "upper"), ("ratio", "ratio_lower", "ratio_upper")
# A figure is rounded to at most this many standard errors: usually, and in turn if that is not enough.
USUAL, COARSER = 0.5, (0.5, 1.0, 2.5)
# For each small count: how many other strata may trade cases with it, and how many other spreads are tried.
PARTNERS, ALTERNATIVES = 6, 24


def step_for(error: Floats) -> Floats:
    """Give the power of ten that a figure with this standard error is rounded to."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.where(error > 0, 10.0 ** np.floor(np.log10(USUAL * error)), 1e-6))


def _coarser_step(most: Floats) -> Floats:
    """Give the largest of 1, 2 and 5 times a power of ten that is at most this."""
    power = step_for(most / USUAL)
    return np.asarray(power * np.select([most >= 5 * power, most >= 2 * power], [5, 2], 1))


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
    finest = np.full(len(everyone), 0.01)
    steps = Steps(step_for(rate_error), step_for(ratio_error), finest)
    coarser_ones = [
        Steps(_coarser_step(most * rate_error), _coarser_step(most * ratio_error), 10 * finest) for most in COARSER
    ]
    exposed = tallied.cases.sum(axis=0) >= threshold
    for attempt in (steps, steps._replace(error=10 * finest), *coarser_ones):
        steps = Steps(*(np.where(exposed, coarser, kept) for coarser, kept in zip(attempt, steps, strict=True)))
        exposed = _exposed(tallied, steps.apply(figures, everyone), steps, exposed, threshold)
    return steps.apply(figures, everyone), exposed


def _exposed(tallied: Tallied, published: dict[str, Floats], steps: Steps, suspects: Flags, threshold: float) -> Flags:
    """Mark the supports with a small count for which no other was found that gives the same figures."""
    cases = tallied.cases
    stratum, support = np.nonzero((cases > 0) & (cases < threshold) & suspects)
    weight = case_weights(cases, tallied.people, tallied.standard)
    is_open = np.ones(len(stratum), bool)
    if len(stratum) and len(cases) > 1:
        moves = np.array(
            [
                _quietest_moves(cases[:, own], weight[:, own], at)
                for at, own in zip(stratum.tolist(), support, strict=True)
            ]
        )
        for attempt in moves.transpose(1, 0, 2):
            tried = np.flatnonzero(is_open & (attempt[:, 0] >= 0))
            moved = cases[:, support[tried]]
            for place, sign in zip(attempt[tried].T, (-1, 1, -1, 1), strict=True):
                moved[place, np.arange(len(tried))] += sign
            shown = steps.apply(tallied.adjusted(support[tried], moved)[0], support[tried])
            is_same = [
                np.isclose(values, published[key][support[tried]], equal_nan=True) for key, values in shown.items()
            ]
            is_open[tried[np.all(is_same, axis=0)]] = False
    return np.isin(np.arange(len(suspects)), support[is_open])


def _quietest_moves(cases: Floats, weight: Floats, stratum: int) -> Ints:
    """List the ways to change one stratum's count, with the total kept, that change the rate least.

    Each is (from, to, from, to): a case moves between this stratum and one of like weight, and a second may move
    to make up for it. Rows of -1 fill the list.
    """
    others = np.flatnonzero((weight > 0) & (np.arange(len(cases)) != stratum))
    alike = others[np.argsort(np.abs(weight[others] - weight[stratum]))[:PARTNERS]]
    full = np.r_[stratum, others[np.argsort(-cases[others], kind="stable")[:PARTNERS]]]
    first = (
        np.array([[np.full(len(alike), stratum), alike], [alike, np.full(len(alike), stratum)]])
        .transpose(1, 0, 2)
        .reshape(2, -1)
    )
    giver, taker = (each.ravel() for each in np.meshgrid(full, full))
    is_move = (giver != taker) | (giver == stratum)  # and one that moves nothing
    one, two = (each.ravel() for each in np.meshgrid(np.arange(first.shape[1]), np.flatnonzero(is_move)))
    moves = np.array([*first[:, one], giver[two], taker[two]])

    signs = np.array([-1, 1, -1, 1])[:, None]

    def change_at(place: Ints | int) -> Ints:
        return np.asarray((signs * (moves == place)).sum(axis=0))

    is_possible = change_at(stratum) != 0
    for place in moves[::2]:
        is_possible &= cases[place] + change_at(place) >= 0
    loudness = np.abs((signs * weight[moves]).sum(axis=0)) + np.abs((signs * weight[moves] ** 2).sum(axis=0)) / np.sqrt(
        weight**2 @ cases
    )
    quietest = np.flatnonzero(is_possible)[np.argsort(loudness[is_possible], kind="stable")[:ALTERNATIVES]]
    return np.pad(moves[:, quietest].T, ((0, ALTERNATIVES - len(quietest)), (0, 0)), constant_values=-1)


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
