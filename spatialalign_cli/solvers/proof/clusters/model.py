"""The cluster model as a linear program that holds only the clusters, units and cuts that have mattered so far.

docs/methods.md gives the model. Costs are in mean unit weights, which keeps HiGHS's numbers near 1.
"""

from typing import NamedTuple

import numpy as np

from ....core.partitions import FULL, pieces, totals
from ....core.problem import Flags, Floats, Ints, Problem
from ...control import Control
from ..program import Branched, Program
from .listing import Clusters

# A limit that never binds. With one on every column, the dual simplex method can go on after columns are added.
LOOSE = 2.0


class Cuts(NamedTuple):
    """Cut i says: entries `ends[i]` are both in their cluster only if its support holds a unit of the separator."""

    ends: Ints  # (cuts, 2)
    kind: Ints  # a collection of the cluster, or k if it has them all
    cut: Ints  # of each unit of a separator
    unit: Ints
    entry: Ints  # that unit's entry in the cluster, or -1


class Model:
    """Each array of rows or columns holds -1 for those that are not in the program yet."""

    def __init__(self, problem: Problem, clusters: Clusters) -> None:
        self.problem, self.clusters, self.program = problem, clusters, Program()
        self.grain = float(problem.weights.mean())
        self.weights = problem.weights / self.grain
        # A support holds a whole floor even if no unit counts for more than one.
        self.fill = np.ascontiguousarray(np.minimum(problem.fills / FULL, 1).T)
        count, (units, floors) = problem.collection_count, self.fill.shape
        self.piece = pieces(problem.adjacency)
        self.room = np.repeat(totals(self.piece, self.fill.T).T[:, None], count + 1, axis=1)  # (pieces, kinds, floors)

        add_rows = self.program.add_rows
        self.program.add_columns(1, np.inf)
        self.cost_row = add_rows(-self.weights.sum(axis=1), (np.arange(count), 0, -1))
        self.original_row = add_rows(np.ones(clusters.original.max() + 1))
        self.room_row = add_rows(self.room).reshape(self.room.shape)
        # Kind c is the part of a unit that no cluster with collection c has, and kind k the part that none has at all.
        self.free_row, self.free_column = np.full((2, units, count + 1), -1)
        self.free_row[:, count] = add_rows(np.ones(units))
        self.cluster_column = np.full(len(clusters.piece), -1)
        self.excess_row = np.full((len(clusters.piece), floors), -1)
        self.entry_column = np.full(len(clusters.unit), -1)
        self.entries = np.zeros(0, np.int64)  # those in the program
        self.cuts: list[tuple[Ints, Cuts]] = []  # with their rows

    def kinds_of(self, cluster: Ints) -> Flags:
        """(clusters, k + 1): the kinds of free unit that a cluster's units are not."""
        return np.column_stack([self.clusters.original[cluster] >= 0, np.ones(len(cluster), bool)])

    def rooms_of(self, cluster: Ints) -> Flags:
        """(clusters, k + 1): the kinds of room that a cluster's support takes. The last is that of full clusters."""
        return np.column_stack([self.clusters.original[cluster] >= 0, self.clusters.is_full[cluster]])

    def add_entries(self, entries: Ints) -> int:
        """Add those that are new, with their clusters, and give their number."""
        clusters, entries = self.clusters, np.unique(entries[self.entry_column[entries] < 0])
        cluster, unit, new = clusters.cluster[entries], clusters.unit[entries], np.arange(len(entries))[:, None]
        self._add_clusters(np.unique(cluster[self.cluster_column[cluster] < 0]))
        is_kept = clusters.keepers[entries, None] >> np.arange(len(self.cost_row)) & 1
        self.entry_column[entries] = column = self.program.add_columns(
            len(entries),
            LOOSE,
            (new, self.cost_row, -self.weights.T[unit] * is_kept),
            (new, self.free_row[unit], self.kinds_of(cluster)),
            (new, self.excess_row[cluster], self.fill[unit]),
            (new, self.room_row[clusters.piece[cluster], -1], self.fill[unit] * ~clusters.is_full[cluster, None]),
        )
        self.program.add_rows(
            np.zeros(len(entries)), (new[:, 0], column, 1), (new[:, 0], self.cluster_column[cluster], -1)
        )
        self.entries = np.r_[self.entries, entries]
        return len(entries)

    def _add_clusters(self, cluster: Ints) -> None:
        original, floors = self.clusters.original[cluster], self.fill.shape[1]
        new, rooms, takes = (
            np.arange(len(cluster)),
            self.room_row[self.clusters.piece[cluster]],
            self.rooms_of(cluster)[:, :, None],
        )
        rows = np.where(original >= 0, self.original_row[original], -1)
        column = self.program.add_columns(
            len(cluster), LOOSE, (new[:, None], rows, 1), (new[:, None, None], rooms, takes)
        )
        self.cluster_column[cluster] = column
        # The room that a support takes is a floor, and whatever its own units hold beyond that.
        each = np.arange(len(cluster) * floors).reshape(len(cluster), floors)
        excess = self.program.add_columns(each.size, float(self.room.max(initial=0)) + 1, (each[:, None], rooms, takes))
        rows = self.program.add_rows(np.zeros(each.size), (each, column[:, None], -1), (each.ravel(), excess, -1))
        self.excess_row[cluster] = rows.reshape(each.shape)

    def add_cuts(self, cuts: Cuts) -> None:
        self.cuts.append((self.add_cut_rows(cuts, self.free_columns(cuts.unit, cuts.kind[cuts.cut])), cuts))

    def add_cut_rows(self, cuts: Cuts, lent: Ints) -> Ints:
        """For each unit of a separator, `lent` is the column by which the support can hold it outside the cluster."""
        self.add_entries(np.r_[cuts.ends.ravel(), cuts.entry[cuts.entry >= 0]])
        new = np.arange(len(cuts.kind))
        return self.program.add_rows(
            np.zeros(len(new)),
            (new[:, None], self.entry_column[cuts.ends], 1),
            (new, self.cluster_column[self.clusters.cluster[cuts.ends[:, 0]]], -1),
            (cuts.cut, np.where(cuts.entry >= 0, self.entry_column[cuts.entry], -1), -1),
            (cuts.cut, lent, -1),
        )

    def free_columns(self, unit: Ints, kind: Ints) -> Ints:
        """Add those that are new."""
        is_wanted = np.zeros(self.free_row.shape, bool)
        is_wanted[unit, kind] = True
        lacks_row, lacks_column = is_wanted & (self.free_row < 0), is_wanted & (self.free_column < 0)
        new_row = np.where(lacks_row, np.cumsum(lacks_row).reshape(lacks_row.shape) - 1, -1)[
            self.clusters.unit[self.entries]
        ]
        entry, column = np.nonzero((new_row >= 0) & self.kinds_of(self.clusters.cluster[self.entries]))
        term = (new_row[entry, column], self.entry_column[self.entries[entry]], 1)
        self.free_row[lacks_row] = self.program.add_rows(np.ones(lacks_row.sum()), term)
        count = int(lacks_column.sum())
        self.free_column[lacks_column] = self.program.add_columns(
            count, LOOSE, (np.arange(count), self.free_row[lacks_column], 1)
        )
        return np.asarray(self.free_column[unit, kind])

    def solve_whole(
        self, entries: Ints, claims: Ints, most_cost: float, control: Control, most_nodes: int | None
    ) -> Branched:
        """Solve in whole numbers, with only these entries. The bound is in the problem's own cost."""
        whole = np.r_[self.entry_column[self.entries], self.cluster_column[self.cluster_column >= 0]]
        allowed = np.r_[self.entry_column[entries], self.cluster_column[self.clusters.cluster[entries]]]
        upper = {0: most_cost / self.grain} | dict.fromkeys(whole.tolist(), 0.0) | dict.fromkeys(allowed.tolist(), 1.0)
        solutions, bound = self.program.branch(np.r_[whole, claims], upper, control, most_nodes)
        return Branched(solutions, bound * self.grain)

    def shares(self, values: Floats) -> tuple[Ints, Floats]:
        """Give the entries that a solution uses, by cluster and unit, and how much of each."""
        known = self.entries[self.entry_column[self.entries] < len(values)]
        used = np.sort(known[values[self.entry_column[known]] > 1e-6])
        return used, values[self.entry_column[used]]
