"""Estimate the model's prices over all clusters, so that HiGHS need see only those that are near breaking even.

Without cuts and excess, and with its choices softened, the model's dual is a smooth convex function. L-BFGS
minimises it, for ever narrower widths.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from ....core.partitions import totals
from ....core.problem import Floats, Ints
from ...control import Control
from .kernels import Prices, Smoothed, choose_softly
from .pricing import Pricer

# Each stage has a width, in mean unit weights, and a number of steps.
STAGES = ((0.6, 40), (0.3, 60), (0.3, 40), (0.15, 80), (0.15, 80), (0.07, 100), (0.07, 100), (0.03, 100), (0.03, 100))
# A unit's choice is softened over this much of a cluster's width.
UNIT_SHARE = 0.5
# A cluster this many widths short of breaking even is left out until the next stage.
FAR = 15


class Evaluated(NamedTuple):
    value: float
    slope: Floats
    prices: Prices
    soft: Smoothed


class Estimate:
    def __init__(self, pricer: Pricer) -> None:
        self.pricer, self.model = pricer, pricer.model
        model = self.model
        people = model.weights.sum(axis=1)
        self.row_prices = np.zeros(model.program.shape[0])
        self.row_prices[model.cost_row] = cost_prices = people**2 / (people**2).sum()
        self.row_prices[model.free_row[:, -1]] = 0.8 * cost_prices @ model.weights
        # L-BFGS works best if each variable bends the function about as much.
        self.scale = np.ones(len(self.row_prices))
        self.scale[model.cost_row] = 1 / np.sqrt((model.weights**2).sum(axis=1) + 1)
        self.scale[model.room_row] = 10 / np.sqrt(model.room + 1)
        self.excess, self.no_bonus = np.zeros(model.excess_row.shape), np.zeros(len(model.clusters.unit))

    def refinements(self, control: Control) -> Iterator[Floats]:
        """Give the rows' prices after each stage."""

        def stop_if_told(_: Floats) -> None:
            if control.should_stop():
                raise StopIteration

        for width, steps in STAGES:
            if control.should_stop():
                return
            found = minimize(
                self._scaled,
                self.row_prices / self.scale,
                args=(np.flatnonzero(self.choices(width)[1].profit > -FAR * width), width),
                jac=True,
                method="L-BFGS-B",
                bounds=Bounds(0),
                callback=stop_if_told,
                options={"maxiter": steps, "maxfun": 2 * steps, "maxcor": 8},
            )
            row_prices = found.x * self.scale
            if (total := row_prices[self.model.cost_row].sum()) > 0 and np.isfinite(row_prices).all():
                row_prices[self.model.cost_row] /= total
                self.row_prices = row_prices
                yield row_prices

    def choices(self, width: float = STAGES[-1][0]) -> tuple[Prices, Smoothed]:
        return self._evaluate(self.row_prices, np.arange(len(self.model.clusters.piece)), width)[2:]

    def _scaled(self, point: Floats, listed: Ints, width: float) -> tuple[float, Floats]:
        evaluated = self._evaluate(point * self.scale, listed, width)
        return evaluated.value, evaluated.slope * self.scale

    def _evaluate(self, row_prices: Floats, listed: Ints, width: float) -> Evaluated:
        model, clusters, in_set = self.model, self.model.clusters, self.pricer.in_set
        unit_rows, total = model.free_row[:, -1], max(row_prices[model.cost_row].sum(), 1e-12)
        of_cost, of_room, of_original = (
            row_prices[model.cost_row] / total,
            row_prices[model.room_row],
            row_prices[model.original_row],
        )
        original, rooms, piece = clusters.original[listed], self.pricer.rooms[listed], clusters.piece[listed]
        value = (model.weights.T * of_cost) @ in_set
        charge = np.repeat(row_prices[unit_rows, None], value.shape[1], axis=1)
        charge[:, :-1] += (of_room[model.piece, -1] * model.fill).sum(axis=1, keepdims=True)
        profit, most_excess = np.zeros(len(clusters.piece)), np.zeros_like(self.excess)
        profit[listed] = -np.r_[of_original, 0][original].sum(axis=1)
        most_excess[listed] = np.einsum("ck,ckf->cf", rooms, of_room[piece])
        prices = Prices(value, charge, self.no_bonus, most_excess, self.excess, np.empty(len(value)))
        soft = Smoothed(
            UNIT_SHARE * width,
            width,
            profit,
            np.zeros_like(profit),
            np.zeros_like(self.excess),
            np.zeros_like(value),
            np.zeros(len(value)),
        )
        gained = choose_softly(self.pricer.entries, prices, listed, soft)

        # The slope along each price is what its row has to spare.
        slope = np.zeros(len(row_prices))
        lost = (model.weights * (1 - in_set @ soft.kept.T)).sum(axis=1)
        slope[model.cost_row] = (of_cost @ lost - lost) / total
        slope[unit_rows] = 1 - soft.kept.sum(axis=1)
        slope[model.original_row] = (
            1 - np.bincount(original.ravel() + 1, np.repeat(soft.chosen[listed], len(lost)), len(of_original) + 1)[1:]
        )
        if model.room.size:
            spare, is_used = model.room.copy(), soft.chosen[listed] > 0
            np.subtract.at(spare, piece[is_used], rooms[is_used, :, None] * soft.room[listed[is_used], None])
            spare[:, -1] -= totals(model.piece, model.fill.T * soft.in_partial).T
            slope[model.room_row] = spare
        limits = row_prices[unit_rows].sum() + of_original.sum() + (of_room * model.room).sum()
        return Evaluated(float(limits + gained - of_cost @ model.weights.sum(axis=1)), slope, prices, soft)
