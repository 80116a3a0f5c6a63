"""One row per unit, and joins between layers by id."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from ..core.partitions import canonical, first_units, members
from ..core.problem import Ints, Objects
from ..errors import InputError, counted, few
from ..files.fields import choose_id
from ..files.layer import Layer
from ..files.values import read_ids, without_zeros
from ..notes import Notes
from ..settings import MAX_UNITS, Reading
from .shapes import clean_shapes, differing, in_crs, only

# Fields that describe a row or a polygon part, and so may differ among the parts of one unit.
PER_PART = re.compile(
    r"(ogc_|orig_)?fid_?\d*|objectid_?\d*|index|level_\d|column \d+|id|part.*|shape_.*|.*area.*|perimeter|length",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Units:
    """In id order, which makes every result independent of the order of rows."""

    origin: str
    ids: Objects
    shapes: Objects | None
    crs: CRS | None

    def take(self, chosen: Ints) -> "Units":
        return replace(self, ids=self.ids[chosen], shapes=None if self.shapes is None else self.shapes[chosen])

    def require_shapes(self) -> Objects:
        if self.shapes is None:
            raise InputError(f"{self.origin}: has no shapes. Give the unit polygons with --units FILE.")
        return self.shapes


@dataclass(frozen=True)
class Keyed:
    """A layer with exactly one row per id."""

    layer: Layer
    id_field: str
    ids: Objects


def id_order(ids: Objects) -> Ints:
    """Sort as numbers would sort, so that lost leading zeros change nothing."""
    keys = [(len(short := without_zeros(unit_id)), short, unit_id) for unit_id in ids]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), np.int64)


def one_row_per_id(layer: Layer, reading: Reading, notes: Notes) -> Keyed:
    if not len(layer.table):
        raise InputError(f"{layer.origin}: has no rows.")
    field = choose_id(layer, reading)
    ids = read_ids(layer, field, notes)
    unit = canonical(pd.factorize(ids)[0])
    first = first_units(unit)
    if len(first) > MAX_UNITS:
        raise InputError(f"{layer.origin}: has {len(first):,} units, over the limit of {MAX_UNITS:,}. Split it.")
    shapes = None if layer.shapes is None else clean_shapes(layer, layer.shapes, ids, notes)
    if len(first) < len(ids):
        _require_parts(layer, field, ids, first[unit], reading)
        repeated = sorted(ids[first[np.bincount(unit) > 1]])
        notes.warn(f"{layer.origin}: {counted(len(repeated), 'unit')} on several rows, counted once: {few(repeated)}.")
        if shapes is not None:
            shapes = np.array(
                [shapes[rows[0]] if len(rows) == 1 else shapely.union_all(shapes[rows]) for rows in members(unit)]
            )
            shapes = only(shapes, ~shapely.is_empty(shapes))
    return Keyed(replace(layer, table=layer.table.iloc[first].reset_index(drop=True), shapes=shapes), field, ids[first])


def _require_parts(layer: Layer, id_field: str, ids: Objects, first_row: Ints, reading: Reading) -> None:
    """Rows with one id are parts of one unit only if they agree in everything else."""
    for position, field in enumerate(layer.fields):
        if field == id_field or (PER_PART.fullmatch(field) and field.casefold() not in reading.named_fields):
            continue
        value = pd.factorize(layer.table.iloc[:, position].map(str))[0]
        if (clash := value != value[first_row]).any():
            clashing = sorted(set(ids[clash]))
            raise InputError(
                f'{layer.origin}: {counted(len(clashing), "id")} in field "{id_field}" on rows that differ in '
                f'"{field}": {few(clashing)}.\n'
                "Choose a field that is unique to each unit with --id-field, such as the full GEOID."
            )


def locate(wanted: Objects, ids: Objects, origin: str, notes: Notes) -> Ints:
    """Give each wanted id's position among the distinct `ids`, or -1. Leading zeros may be lost on either side."""
    position = pd.Index(ids).get_indexer(wanted)
    if (position < 0).any():
        short_wanted, short_ids = (pd.Index([without_zeros(text) for text in side]) for side in (wanted, ids))
        if short_ids.is_unique and short_wanted.nunique() == len(set(wanted)):
            loose = short_ids.get_indexer(short_wanted)
            if len(regained := np.flatnonzero((position < 0) & (loose >= 0))):
                one, other = sorted((wanted[regained[0]], ids[loose[regained[0]]]), key=len)
                notes.warn(f"{origin}: matched ids that differ only in leading zeros, such as {one} and {other}.")
            position = loose
    return np.asarray(position, np.int64)


def gather_units(base: Keyed, others: list[Keyed], notes: Notes) -> Units:
    """Take the units of `base`. Other layers restore lost zeros and missing shapes, and must show the same map."""
    order = id_order(base.ids)
    ids, crs = base.ids[order], base.layer.crs
    shapes = None if base.layer.shapes is None else base.layer.shapes[order]
    if shapes is not None and crs is None:
        notes.warn(f"{base.layer.origin}: has no CRS (no .prj file). Distances are in the units of its coordinates.")
    for other in others:
        row = locate(ids, other.ids, other.layer.origin, notes)
        ids = np.array(
            [max(own, other.ids[at], key=len) if at >= 0 else own for own, at in zip(ids, row, strict=True)], object
        )
        if shapes is None or other.layer.shapes is None:
            continue
        theirs = only(in_crs(other.layer, other.layer.shapes, crs, notes)[row], row >= 0)
        if (changed := differing(shapes, theirs)).any():
            notes.warn(
                f"{other.layer.origin}: {counted(int(changed.sum()), 'unit')} with a clearly different shape than in "
                f"{base.layer.origin}: {few(ids[changed])}. Are these two census vintages? "
                "The latter's shapes are used."
            )
        if (found := shapely.is_missing(shapes) & ~shapely.is_missing(theirs)).any():
            notes.warn(f"{base.layer.origin}: took the missing shapes of {few(ids[found])} from {other.layer.origin}.")
            shapes = np.where(found, theirs, shapes)
    if shapes is not None:
        cure = "Give each a polygon, or remove these units from every file."
        notes.fault(base.layer.origin, "with no shape", ids[shapely.is_missing(shapes)], cure)
    return Units(base.layer.origin, ids, shapes, crs)
