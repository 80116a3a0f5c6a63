"""Draw whichever kind of result a file holds."""

import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from ..alignment.posing import pose
from ..alignment.results import read_alignment, units_layer
from ..alignment.stored import RATES
from ..core.cost import pairings
from ..core.partitions import first_units
from ..core.problem import Adjacency
from ..errors import InputError
from ..files.readers.metadata import read_metadata, read_report
from ..files.sources import Opener
from ..files.values import codes
from ..geography.contiguity.borders import find_borders
from ..geography.surface.ground import default_tolerance
from ..notes import Notes
from ..pictures.page.build import page
from ..pictures.views import AlignmentView, RatesView
from ..settings import Classes, Reading


def open_view(path: Path, notes: Notes) -> AlignmentView | RatesView:
    layers = Opener(Reading(), notes).layers(path)
    metadata = read_metadata(path)
    for layer in layers:
        if layer.stored_name == RATES and {"adjusted_rate", "suppressed"} <= set(layer.fields):
            return RatesView(gpd.GeoDataFrame(layer.table, geometry=layer.shapes, crs=layer.crs), metadata or {})
    if units_layer(layers) is None:
        raise InputError(f"{path}: holds neither an alignment nor rates. Give a GeoPackage from `align` or `rates`.")
    stored = read_alignment(layers, metadata, notes)
    notes.raise_faults()
    study, labels, coverage = stored.study, codes(stored.labels), stored.study.units.coverage
    adjacency = stored.neighbours or Adjacency.empty(len(labels))
    if shapely.area(coverage.shapes).any():
        # Supports that meet only at a corner, or across a boundary, should differ in colour too.
        touching = find_borders(
            coverage, "queen", stored.recipe.tolerance or default_tolerance(coverage.shapes, coverage.crs)
        )
        adjacency = touching.adjacency.joined(coverage.slivers.borders)
    problem = pose(study, adjacency, np.array(stored.recipe.floors), stored.recipe.cost)
    paired = pairings(problem, labels)
    bound = None if stored.recipe.by else _lower_bound(path, metadata or {}, max(pairing.cost for pairing in paired))
    return AlignmentView(study, problem, labels, stored.labels[first_units(labels)], paired, stored.recipe, bound)


def _lower_bound(path: Path, metadata: dict[str, Any], cost: float) -> float | None:
    """A file of release 0.1 has its bound only in the report beside it."""
    claims = metadata.get("claims")
    if not isinstance(claims, dict):
        with suppress(OSError, InputError):
            report = read_report(path.with_suffix(".json"))
            claims = report if report.get("max_cost") == cost else None
    bound = claims.get("lower_bound") if isinstance(claims, dict) else None
    return bound if isinstance(bound, int | float) and 0 <= bound <= cost else None


def draw(
    view: AlignmentView | RatesView, path: Path, title: str | None, dpi: int, classes: Classes, notes: Notes
) -> None:
    """The path's suffix chooses between the page and a static picture."""
    alignment, rates = (view, None) if isinstance(view, AlignmentView) else (None, view)
    if alignment and classes != Classes():
        raise InputError("--breaks and --classes are for rates, and this is an alignment.")
    if path.suffix == ".html":
        path.write_bytes(page(alignment, rates, title, classes).encode(errors="replace"))
        return
    from ..pictures.alignment import draw_alignment
    from ..pictures.canvas import save
    from ..pictures.rates import draw_rates

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # `save` says so in our own words
        figure = draw_alignment(view, title) if isinstance(view, AlignmentView) else draw_rates(view, title, classes)
        save(figure, path, dpi, notes)
