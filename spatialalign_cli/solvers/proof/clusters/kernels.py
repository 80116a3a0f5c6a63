"""The compiled loops that price every cluster: exactly for the bound, and softly for the estimate."""

from typing import NamedTuple

import numpy as np

from ....core.compiled import kernel, step
from ....core.problem import Floats, Ints


class Entries(NamedTuple):
    start: Ints
    unit: Ints
    keepers: Ints
    collections: Ints  # per cluster
    fill: Floats  # (units, floors)


class Prices(NamedTuple):
    value: Floats  # (units, sets of collections): what the unit is worth if these keep it
    charge: Floats  # (units, sets of collections): what it costs a cluster that has these
    bonus: Floats  # per entry, from the cuts
    most_excess: Floats  # (clusters, floors): the price of room for more than the floor
    excess: Floats  # likewise: between 0 and that. Improved in place
    gain: Floats  # scratch: per entry of the cluster in hand


@step
def _load_gains(entries: Entries, prices: Prices, cluster: int) -> None:
    first, collections = entries.start[cluster], entries.collections[cluster]
    for at in range(entries.start[cluster + 1] - first):
        unit = entries.unit[first + at]
        gain = prices.value[unit, entries.keepers[first + at]] - prices.charge[unit, collections]
        prices.gain[at] = gain + prices.bonus[first + at]
    for floor in range(entries.fill.shape[1]):
        price, prices.excess[cluster, floor] = (
            min(prices.excess[cluster, floor], prices.most_excess[cluster, floor]),
            0.0,
        )
        if price > 0:
            _set_excess(entries, prices, cluster, floor, price)


@step
def _total_gain(entries: Entries, prices: Prices, cluster: int) -> float:
    total = 0.0
    for at in range(entries.start[cluster + 1] - entries.start[cluster]):
        total += max(0.0, prices.gain[at])
    for floor in range(entries.fill.shape[1]):
        total += prices.excess[cluster, floor] - prices.most_excess[cluster, floor]
    return total


@step
def _set_excess(entries: Entries, prices: Prices, cluster: int, floor: int, price: float) -> None:
    first = entries.start[cluster]
    for at in range(entries.start[cluster + 1] - first):
        prices.gain[at] -= (price - prices.excess[cluster, floor]) * entries.fill[entries.unit[first + at], floor]
    prices.excess[cluster, floor] = price


@step
def _best_excess(entries: Entries, prices: Prices, cluster: int, floor: int) -> float:
    """Find the price at which the units worth taking just fill the floor."""
    first, low, high = entries.start[cluster], 0.0, prices.most_excess[cluster, floor]
    for trial in range(14):
        price, held = low if trial == 0 else high if trial == 1 else (low + high) / 2, 0.0
        for at in range(entries.start[cluster + 1] - first):
            fill = entries.fill[entries.unit[first + at], floor]
            held += fill * (prices.gain[at] > (price - prices.excess[cluster, floor]) * fill)
        if (trial == 0 and held <= 1) or (trial == 1 and held >= 1):
            return float(price)
        low, high = (price, high) if held > 1 else (low, price)
    return float(low + high) / 2


@kernel
def price_clusters(entries: Entries, prices: Prices, profit: Floats) -> None:
    """Add to each cluster's profit at least what its best choice of units gains. Any prices of excess give that."""
    for cluster in range(len(profit)):
        _load_gains(entries, prices, cluster)
        total = _total_gain(entries, prices, cluster)
        for trial in range(2 * entries.fill.shape[1]):
            floor = trial % entries.fill.shape[1]
            if profit[cluster] + total <= 0:
                break
            before = prices.excess[cluster, floor]
            _set_excess(entries, prices, cluster, floor, _best_excess(entries, prices, cluster, floor))
            if _total_gain(entries, prices, cluster) > total:
                _set_excess(entries, prices, cluster, floor, before)
            total = _total_gain(entries, prices, cluster)
        profit[cluster] += total


class Smoothed(NamedTuple):
    """The choice of clusters and units at some prices, with each yes or no softened over a width."""

    unit_width: float
    cluster_width: float
    profit: Floats  # per cluster: in, less its units' gains; out, with them
    chosen: Floats  # out, per cluster: how much of it is chosen
    room: Floats  # out, (clusters, floors): the room that so much of it takes
    kept: Floats  # out, (units, sets of collections): how much of the unit these keep
    in_partial: Floats  # out, per unit: how much of it is in clusters that lack a collection


@step
def _share(gain: float, width: float) -> float:
    return min(max(gain / width + 0.5, 0.0), 1.0)


@step
def _soft_gain(entries: Entries, prices: Prices, cluster: int, width: float) -> float:
    total = 0.0
    for at in range(entries.start[cluster + 1] - entries.start[cluster]):
        share = _share(prices.gain[at], width)
        total += share * (prices.gain[at] + width * (1 - share) / 2)
    for floor in range(entries.fill.shape[1]):
        total += prices.excess[cluster, floor] - prices.most_excess[cluster, floor]
    return total


@step
def _soft_fill(entries: Entries, prices: Prices, cluster: int, floor: int, width: float) -> tuple[float, float]:
    """Give how much of the floor the cluster's units hold, and how fast that falls with the price of excess."""
    first, held, falling = entries.start[cluster], 0.0, 0.0
    for at in range(entries.start[cluster + 1] - first):
        fill, share = entries.fill[entries.unit[first + at], floor], _share(prices.gain[at], width)
        held += fill * share
        falling += fill * fill / width * (0 < share < 1)
    return held, falling


@step
def _settle_excess(entries: Entries, prices: Prices, cluster: int, floor: int, width: float) -> None:
    """Newton's method, kept within a shrinking interval."""
    low, high = 0.0, prices.most_excess[cluster, floor]
    for trial in range(8):
        held, falling = _soft_fill(entries, prices, cluster, floor, width)
        price = prices.excess[cluster, floor]
        low, high = (price, high) if held > 1 else (low, price)
        if high - low < 1e-6 or abs(held - 1) < 1e-4:
            return
        price += (held - 1) / max(falling, 1e-9)
        if not low < price < high:
            price = min(max(price, low), high) if trial == 0 else (low + high) / 2
        _set_excess(entries, prices, cluster, floor, price)


@kernel
def choose_softly(entries: Entries, prices: Prices, listed: Ints, soft: Smoothed) -> float:
    """Give the softened total profit of the listed clusters. The choices are its derivatives."""
    total, floors, hopeless = 0.0, entries.fill.shape[1], -12 * soft.cluster_width
    for cluster in listed:
        _load_gains(entries, prices, cluster)
        profit = soft.profit[cluster] + _soft_gain(entries, prices, cluster, soft.unit_width)
        if floors and profit > hopeless:
            for floor in range(floors):
                if prices.most_excess[cluster, floor] > 0:
                    _settle_excess(entries, prices, cluster, floor, soft.unit_width)
            profit = soft.profit[cluster] + _soft_gain(entries, prices, cluster, soft.unit_width)
        soft.profit[cluster] = profit
        if profit <= hopeless:
            continue
        scaled, first = profit / soft.cluster_width, entries.start[cluster]
        soft.chosen[cluster] = chosen = 1 / (1 + np.exp(-scaled))
        total += soft.cluster_width * (max(scaled, 0.0) + np.log1p(np.exp(-abs(scaled))))
        for at in range(entries.start[cluster + 1] - first):
            share = chosen * _share(prices.gain[at], soft.unit_width)
            soft.kept[entries.unit[first + at], entries.keepers[first + at]] += share
            soft.in_partial[entries.unit[first + at]] += share * (entries.collections[cluster] + 1 < soft.kept.shape[1])
        for floor in range(floors):
            soft.room[cluster, floor] = chosen * max(
                1.0, _soft_fill(entries, prices, cluster, floor, soft.unit_width)[0]
            )
    return total
