"""Turn what was read into a `Problem`, and check that it can be solved."""

from pathlib import Path

import numpy as np

from ..core.partitions import FULL, detached, first_units, pieces, totals
from ..core.problem import Adjacency, Floats, Objects, Problem
from ..errors import InfeasibleError, InputError, counted, few, figure
from ..files.inputs import Inputs
from ..files.values import codes
from ..geography.contiguity.neighbours import Neighbourhood, find_neighbours
from ..geography.contiguity.weights import given_pairs, read_weights
from ..geography.units import Units
from ..health.ages import parse_band
from ..notes import Notes
from ..settings import Cost, Minimum, Rules
from .study import Collection, Study


def neighbourhood_of(
    units: Units, inputs: Inputs, rules: Rules, boundaries: list[Objects], notes: Notes
) -> Neighbourhood:
    return find_neighbours(units, rules, given_neighbours(inputs, units, notes), boundaries, notes)


def given_neighbours(inputs: Inputs, units: Units, notes: Notes) -> Adjacency | None:
    if isinstance(inputs.weights, Path):
        return read_weights(inputs.weights, units, notes)
    return None if inputs.weights is None else given_pairs(inputs.weights, units, notes)


def pose(study: Study, adjacency: Adjacency, floors: Floats, cost: Cost) -> Problem:
    supports = np.array([codes(collection.labels) for collection in study.collections])
    return Problem(
        supports, np.array([collection.populations for collection in study.collections]), adjacency, floors, cost
    )


def require_two(study: Study) -> None:
    if len(study.collections) < 2:
        raise InputError(
            f"There is only one collection, {study.names[0]}. Give two or more: as files, as layers, or as columns "
            "with -c NAME:SUPPORT_FIELD:POPULATION_FIELD."
        )


def support_populations(collection: Collection) -> Floats:
    return np.bincount(codes(collection.labels), collection.populations).astype(np.float64)


def split_supports(collection: Collection, adjacency: Adjacency) -> list[str]:
    return sorted(set(collection.labels[detached(adjacency, codes(collection.labels))]))


def warn_of_split_supports(study: Study, adjacency: Adjacency, notes: Notes) -> None:
    for collection in study.collections:
        if split := split_supports(collection, adjacency):
            how = "in pieces or cut by the boundary" if study.boundaries else "not contiguous"
            notes.warn(f"{collection.name}: {counted(len(split), 'input support')} {how}: {few(split)}.")


def floors_of(minimum: Minimum, study: Study, notes: Notes) -> Floats:
    """A support with nobody in it, such as a district of water, was never held to a minimum, so it sets none."""
    smallest = []
    for collection in study.collections:
        sizes = support_populations(collection)
        smallest.append(float(sizes[sizes > 0].min()) if sizes.any() else 0.0)
        if minimum.everywhere == "inputs" and sizes.any() and not sizes.all():
            empty = collection.labels[first_units(codes(collection.labels))][sizes == 0]
            notes.warn(f"{collection.name}: --min-population inputs ignores the supports with no people: {few(empty)}.")
    return minima(minimum, study.names, smallest)


def minima(minimum: Minimum, names: list[str], smallest_inputs: list[float]) -> Floats:
    floors = np.array(smallest_inputs if minimum.everywhere == "inputs" else [minimum.everywhere] * len(names), float)
    bands = [parse_band(name) for name in names]
    for name, value in minimum.named:
        if name in names:
            floors[names.index(name)] = value
        elif (band := parse_band(name)) and band in bands:
            floors[bands.index(band)] = value
        else:
            raise InputError(f'A minimum is given for "{name}", but the names are: {few(names, 20)}.')
    return floors


def require_feasible(
    ids: Objects, adjacency: Adjacency, amounts: Floats, floors: Floats, what: list[str], cure: str
) -> None:
    """A support lies within one piece of the map, so each piece must hold every floor."""
    piece = pieces(adjacency)
    held = totals(piece, amounts)
    short = held < floors[:, None] * FULL
    if len(failing := np.flatnonzero(short.any(axis=0))):
        lines = []
        for label in failing[:5]:
            row, units = int(short[:, label].argmax()), ids[piece == label]
            lines.append(
                f"The piece of {counted(len(units), 'unit')} ({few(units, 3)}) holds {figure(held[row, label])} "
                f"{what[row]}, under the minimum of {figure(floors[row])}."
            )
        more = [f"So do {counted(len(failing) - 5, 'more piece')}."] if len(failing) > 5 else []
        raise InfeasibleError("\n".join([*lines, *more, cure]))


def feasibility_cure(rules: Rules, within: str | None) -> str:
    cures = ["Lower the minimum"]
    cures += ["join detached pieces with --islands link"] if rules.islands == "separate" else []
    cures += [f"drop --within {within}"] if within else []
    return f"{', or '.join(cures)}."
