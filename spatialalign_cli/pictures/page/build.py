"""Gather what the page shows, and write it into one file with its script and style."""

import base64
import hashlib
import html
import json
import math
from importlib import resources
from string import Template
from typing import Any

import numpy as np

from ...alignment.stored import WITHIN
from ...core.partitions import first_units, totals
from ...core.problem import Objects
from ...errors import counted
from ...geography.dissolve import closed
from ...geography.places.units import UnitNames
from ...health.smoothing.ratios import FIELDS
from ...settings import Classes
from ..layout import Layout
from ..scales import Scale
from ..views import AlignmentView, RatesView, merged_shapes
from ..wording import OUTLINES, smoothed_legend
from .methods import methods
from .shapes import Grid, simplified

# The fields of the rates that the page may hold, besides the measure and its limits.
FIGURES = ("population", "cases", "expected", "ratio", "ratio_lower", "ratio_upper", "rse", "comparison")
FLAGS = ("suppressed", "unreliable", "assumed")
SCRIPTS = ("map.js", "table.js", "vplot.js", "views.js", "page.js")


def page(
    alignment: AlignmentView | None, rates: RatesView | None, title: str | None, classes: Classes, preface: str = ""
) -> str:
    """Give the HTML. With both views, the rates are those of the aligned supports."""
    content = _alignment_content(alignment) if alignment else _rates_shapes(rates)
    if rates:
        content |= {"rates": _rates_content(rates, content["names"], classes)}
        if places := rates.legend.get("places"):
            content["places"] = [places.get(name, []) for name in content["names"]]
    content["methods"] = methods(alignment, rates, preface)

    files = resources.files(__package__)
    script = "\n".join(files.joinpath(name).read_text("utf-8") for name in SCRIPTS)
    # No user's text can end the element that holds it.
    data = json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return Template(files.joinpath("page.html").read_text("utf-8")).substitute(
        title=html.escape(title or ("Atlas of rates" if rates else "Aligned map")),
        style=files.joinpath("page.css").read_text("utf-8"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data=data,
    )


def _frame(layout: Layout, grid: Grid) -> dict[str, Any]:
    return {
        "bounds": grid.box(layout.bounds),
        "boxes": [grid.box(box.bounds) for box in layout.boxes],
        "metres": layout.metres_per_step and layout.metres_per_step * grid.step,
    }


def _rates_shapes(view: RatesView | None) -> dict[str, Any]:
    assert view is not None
    supports = view.supports
    layout = Layout(supports.geometry.to_numpy(), supports["population"].to_numpy(float), supports.crs)
    shapes = simplified(supports.geometry.to_numpy())
    placed = layout.place(shapes)
    grid = Grid(layout.bounds, placed)
    areas = layout.place(merged_shapes(shapes, supports[WITHIN].to_numpy())) if WITHIN in supports else placed[:0]
    names = supports["support"].astype(str).tolist()
    return _frame(layout, grid) | {
        "names": names,
        "shapes": grid.encode(placed),
        "areas": grid.encode(areas),
        "places": [[] for _ in names],
    }


def _alignment_content(view: AlignmentView) -> dict[str, Any]:
    study, problem = view.study, view.problem
    exact = closed(study.units.coverage)
    layout, shapes = Layout(exact, problem.populations.sum(axis=0), study.units.crs), simplified(exact)
    units = layout.place(shapes)
    grid = Grid(layout.bounds, units)

    def dissolved(labels: Objects) -> list[list[list[int]]]:
        return grid.encode(layout.place(merged_shapes(shapes, labels)))

    ever_moved = np.any([pairing.moved for pairing in view.paired], axis=0)
    collections = []
    for collection, supports, pairing in zip(study.collections, problem.supports, view.paired, strict=True):
        people, given_up = totals(
            view.labels, np.array([collection.populations, collection.populations * pairing.moved])
        )
        partners = np.append(collection.labels[first_units(supports)], [None])[pairing.partner]
        collections.append(
            {
                "name": collection.name,
                "borders": dissolved(supports),
                "moved": np.flatnonzero(pairing.moved[ever_moved]).tolist(),
                "summary": f"Its {counted(int(supports.max()) + 1, 'area')} gave up "
                f"{counted(int(pairing.moved.sum()), 'unit')}, at a cost of {view.cost_in_words(pairing.cost)}.",
                "population": _plain(people),
                "given_up": _plain(given_up),
                "partner": partners.tolist(),
            }
        )
    within = study.boundaries.get(view.recipe.within or "")
    return _frame(layout, grid) | {
        "names": [str(name) for name in view.names],
        "shapes": dissolved(view.labels),
        "areas": [] if within is None else dissolved(within),
        "places": UnitNames.of(study.units).terms(view.labels),
        "alignment": {
            "units": grid.encode(units[ever_moved]),
            "unit_count": np.bincount(view.labels).tolist(),
            "collections": collections,
            "summary": f"The largest cost is {view.cost_in_words(view.cost)}. {view.proof}".strip(),
        },
    }


def _rates_content(view: RatesView, names: list[str], classes: Classes) -> dict[str, Any]:
    direct, smoothed = view.direct_scale(classes), view.smoothed_scale
    limits = ("sir_lower", "sir_upper") if view.measure == "sir" else ("lower", "upper")
    figures = {"value": view.measure, "lower": limits[0], "upper": limits[1]}
    figures |= {key: key for key in (*FIGURES, *(FIELDS if smoothed else ()))}
    whole = dict(zip(view.groups, view.legend.get("whole_area") or [], strict=False))
    groups = []
    for name, unordered in view.groups.items():
        rows = unordered.set_index(unordered["support"].astype(str)).reindex(names)
        group: dict[str, Any] = {key: _plain(rows[field]) for key, field in figures.items() if field in rows}
        group |= {key: (view.column(rows, key) == 1).astype(int).tolist() for key in FLAGS}
        group |= {"name": name, "levels": {field: str(unordered[field].iloc[0]) for field in view.by_fields}}
        group |= {"class": view.class_of(rows, direct).tolist(), "whole": _plain([whole.get(name)])[0]}
        groups.append(group | ({"smoothed_class": view.class_of(rows, smoothed).tolist()} if smoothed else {}))
    return {
        "heading": view.heading,
        "measure": "SIR" if view.measure == "sir" else "Rate",
        "field": view.measure,
        "level": f"{view.legend['confidence']:.0%} " if "confidence" in view.legend else "",
        "people": "Person-years" if view.legend.get("person_years") else "Population",
        "by": view.legend.get("by"),
        "is_publishable": bool(view.legend.get("publish")),
        "suppression": view.suppression,
        "caveats": view.caveats,
        "scale": _scale_content(direct),
        "smoothed": smoothed and _smoothed_content(view, smoothed, view.first_scale(classes).field == smoothed.field),
        "groups": groups,
    }


def _smoothed_content(view: RatesView, scale: Scale, is_first: bool) -> dict[str, Any]:
    return {
        "heading": view.smoothed_heading,
        "scale": _scale_content(scale),
        "is_first": is_first,
        "words": smoothed_legend(view),
        "outlines": OUTLINES,
        "sure": (1 + view.legend.get("confidence", 0.95)) / 2,
    }


def _scale_content(scale: Scale) -> dict[str, Any]:
    return {"labels": scale.labels, "colours": scale.colours, "ticks": scale.ticks}


def _plain(values: Any) -> list[Any]:
    """Give text, whole numbers, numbers of five digits, and None."""

    def one(value: Any) -> Any:
        if value is None or isinstance(value, str):
            return value
        return None if not math.isfinite(value) else int(value) if float(value).is_integer() else float(f"{value:.5g}")

    return [one(value) for value in values]
