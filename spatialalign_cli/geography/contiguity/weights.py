"""Read neighbours from a GAL file."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...core.problem import Adjacency
from ...errors import InputError, counted, few
from ...files.values import as_text
from ...notes import Notes
from ..units import Units, locate


def read_gal(path: Path, units: Units, notes: Notes) -> Adjacency:
    from libpysal.io.iohandlers.gal import GalIO  # slow to import, so only when asked for

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # it warns of islands, which are reported later
            reader = GalIO(str(path), "r")
            try:
                neighbours: dict[str, list[str]] = reader.read().neighbors
            finally:
                reader.close()
    except (ValueError, IndexError, KeyError, StopIteration, AttributeError) as error:
        raise InputError(
            f"{path}: is not a whole GAL file ({error}). It needs a line with the number of units, then two lines "
            "for each: its id and number of neighbours, and their ids."
        ) from error

    return given_pairs(neighbours, units, str(path), notes)


def given_pairs(neighbours: Mapping[Any, Sequence[Any]], units: Units, origin: str, notes: Notes) -> Adjacency:
    """Match a list of each unit's neighbours to the units, by id."""
    sources = [unit for unit, others in neighbours.items() for _ in others]
    targets = [other for others in neighbours.values() for other in others]
    names = np.array([as_text(name) for name in (*neighbours, *sources, *targets)], object)
    position = locate(names, units.ids, origin, notes)
    if unknown := sorted(set(names[position < 0])):
        raise InputError(
            f"{origin}: {counted(len(unknown), 'id')} not among the units: {few(unknown)}.\n"
            f"Key the weights on the units' ids, such as {units.ids[0]}, not with row numbers."
        )
    listed, one, other = np.split(position, [len(neighbours), len(neighbours) + len(sources)])
    if len(absent := np.delete(units.ids, listed)):
        raise InputError(f"{origin}: {counted(len(absent), 'unit')} not listed: {few(absent)}. List every unit.")
    adjacency = Adjacency.from_pairs(len(units.ids), one, other, np.ones(len(one)))
    if one_way := int((adjacency.border == 1).sum()):
        notes.warn(f"{origin}: {counted(one_way, 'pair')} listed in one direction only, and taken to hold in both.")
    return Adjacency(adjacency.size, adjacency.first, adjacency.second, np.ones(len(adjacency.first)))
