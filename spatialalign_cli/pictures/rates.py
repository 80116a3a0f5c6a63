"""A choropleth of adjusted rates."""

import math
from itertools import pairwise
from typing import Any

import geopandas as gpd
import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..core.problem import Floats
from ..errors import figure
from .canvas import INK, inhabited, line_width, outlines, paint, panels, projected

CLASSES = 5
# ColorBrewer's yellow-green-blue darkens steadily, so it reads in grey and with colour blindness.
SCALE = "YlGnBu"
HATCHED: dict[str, Any] = {"facecolor": "white", "edgecolor": "#777777", "hatch": "//////"}
EMPTY: dict[str, Any] = {"facecolor": "#DDDDDD", "edgecolor": INK}


def draw_rates(rates: gpd.GeoDataFrame, legend: dict[str, Any]) -> Figure:
    shapes, hidden = projected(rates.geometry.to_numpy(), rates.crs), rates["suppressed"].to_numpy(bool)
    values = np.where(hidden, np.nan, rates["adjusted_rate"].to_numpy(float))
    picture, (panel,) = panels(inhabited(shapes, rates["population"].to_numpy(float)), 1, caption_height=0.5)
    groups: list[tuple[str, Any, dict[str, Any]]] = []
    if np.isfinite(values).any():
        breaks, digits = class_breaks(values[np.isfinite(values)])
        chosen = np.where(np.isfinite(values), np.searchsorted(breaks[1:-1], values, side="right"), -1)
        colours = mpl.colormaps[SCALE](np.linspace(0.08, 0.88, len(breaks) - 1))
        for number, (low, high) in enumerate(pairwise(breaks)):
            style = {"facecolor": colours[number], "edgecolor": INK}
            groups.append((f"{low:,.{digits}f} to {high:,.{digits}f}", chosen == number, style))
    limit = f" (under {legend['suppress_under']} cases)" if "suppress_under" in legend else ""
    gaps = [(f"Suppressed{limit}", hidden, HATCHED), ("No population", np.isnan(values) & ~hidden, EMPTY)]
    groups += [gap for gap in gaps if gap[1].any()]

    for _, inside, style in groups:
        paint(panel, outlines(shapes[inside]), linewidths=0, **style)
    paint(panel, outlines(shapes), facecolors="none", edgecolors=INK, linewidths=0.7 * line_width(len(shapes)))
    heading = "Adjusted rate"
    if {"per", "standard"} <= set(legend):
        heading += f" per {figure(legend['per'])}, standardised to {legend['standard']}"
    key = picture.legend(
        [Patch(linewidth=0.4, **style) for _, _, style in groups],
        [label for label, _, _ in groups],
        loc="outside lower center",
        ncols=len(groups) if len(groups) <= CLASSES else 3,
        title=heading,
        frameon=False,
        fontsize=8,
        title_fontsize=9,
        columnspacing=1.2,
        handletextpad=0.5,
    )
    key.get_title().set_parse_math(False)
    return picture


def class_breaks(values: Floats) -> tuple[Floats, int]:
    """Quantiles, rounded as the legend prints them so that the legend is exact. Also gives the decimals."""
    spread = float(np.ptp(values)) or float(values.max()) or 1.0
    digits = max(0, 1 - math.floor(math.log10(spread / 5)))
    grid = 10.0**digits
    low, high = math.floor(values.min() * grid) / grid, (math.floor(values.max() * grid) + 1) / grid
    classes = min(CLASSES, len(np.unique(values)))
    return np.unique([low, *np.quantile(values, np.arange(1, classes) / classes).round(digits), high]), digits
