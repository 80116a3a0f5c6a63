"""A bound from any prices of the model's rows. It covers every cluster, and rests on no solver's tolerances."""

from typing import NamedTuple

import numpy as np

from ....core.problem import Floats, Ints
from .kernels import Entries, Prices, price_clusters
from .model import Model


class Priced(NamedTuple):
    bound: float  # in the problem's own cost
    row_prices: Floats
    profit: Floats  # per cluster
    prices: Prices


class Pricer:
    def __init__(self, model: Model) -> None:
        self.model, clusters = model, model.clusters
        count = model.problem.collection_count
        self.entries = Entries(clusters.start, clusters.unit, clusters.keepers, clusters.collections, model.fill)
        self.in_set = (np.arange(2**count) >> np.arange(count)[:, None] & 1).astype(float)  # (k, sets)
        self.rooms = model.rooms_of(np.arange(len(clusters.piece)))
        # One cluster at most has each original, so of those with the same first one only the best can count.
        self.first_original = np.where(clusters.original >= 0, clusters.original, clusters.original.max()).min(axis=1)

    def price(self, row_prices: Floats) -> Priced:
        """Rows that are newer than the prices count as free."""
        model, clusters = self.model, self.model.clusters
        price = np.zeros(model.program.shape[0] + 1)  # the last is for rows that are not in the program
        price[: len(row_prices)] = row_prices / max(row_prices[model.cost_row].sum(), 1e-300)
        of_free, of_room, of_original = price[model.free_row], price[model.room_row], price[model.original_row]
        value = (model.weights.T * price[model.cost_row]) @ self.in_set
        charge = of_free[:, :-1] @ self.in_set + of_free[:, -1:]
        charge[:, :-1] += (of_room[model.piece, -1] * model.fill).sum(axis=1, keepdims=True)
        most_excess = np.einsum("ck,ckf->cf", self.rooms, of_room[clusters.piece])
        profit = -np.r_[of_original, 0][clusters.original].sum(axis=1)

        bonus, free_profit = np.zeros(len(clusters.unit) + 1), -of_free
        for rows, cuts in model.cuts:
            np.subtract.at(bonus, cuts.ends, price[rows, None])
            np.add.at(profit, clusters.cluster[cuts.ends[:, 0]], price[rows])
            np.add.at(bonus, cuts.entry, price[rows][cuts.cut])
            np.add.at(free_profit, (cuts.unit, cuts.kind[cuts.cut]), price[rows][cuts.cut])
        excess, scratch = np.minimum(price[model.excess_row], most_excess), np.empty(len(model.fill))
        prices = Prices(value, charge, bonus, np.ascontiguousarray(most_excess), np.ascontiguousarray(excess), scratch)
        price_clusters(self.entries, prices, profit)

        limits = of_free.sum() + of_original.sum() + (of_room * model.room).sum()
        most_kept = limits + self._best_profits(profit).sum() + np.maximum(free_profit, 0).sum()
        # Rounding errors grow with the prices, which nothing else limits.
        bound = price[model.cost_row] @ model.weights.sum(axis=1) - most_kept - 1e-12 * price.sum() * len(self.in_set)
        return Priced(float(bound) * model.grain, price[:-1], profit, prices)

    def _best_profits(self, profit: Floats) -> Floats:
        best = np.zeros(len(self.model.original_row))
        np.maximum.at(best, self.first_original, profit)
        return best

    def bounds_with_each_entry(self, priced: Priced) -> Floats:
        """Bound the cost of the alignments that have each entry: the bound, and the profit that having it forgoes."""
        clusters = self.model.clusters
        forgone = self._best_profits(priced.profit)[self.first_original] - priced.profit
        batches = np.array_split(np.arange(len(clusters.unit)), len(clusters.unit) // 2**20 + 1)
        loss = np.concatenate([np.maximum(-self.gains(priced.prices, batch), 0) for batch in batches])
        return np.asarray(priced.bound + (forgone[clusters.cluster] + loss) * self.model.grain)

    def gains(self, prices: Prices, entries: Ints) -> Floats:
        """Give what each entry adds to its cluster's profit, or would take from it."""
        clusters = self.model.clusters
        cluster, unit = clusters.cluster[entries], clusters.unit[entries]
        gain = prices.value[unit, clusters.keepers[entries]] - prices.charge[unit, clusters.collections[cluster]]
        return np.asarray(gain + prices.bonus[entries] - (prices.excess[cluster] * self.model.fill[unit]).sum(axis=1))
