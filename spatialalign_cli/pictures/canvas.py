"""What every picture shares: projection, panels, shapes as paths, and saving."""

import math
from pathlib import Path
from typing import Any

import geopandas as gpd
import matplotlib as mpl
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.path import Path as Outline
from pyproj import CRS

from ..core.problem import Floats, Objects
from ..geography.surface.meridian import side_by_side

# Inches: the text width of a journal page.
WIDTH = 7.2
INK = "#222222"


def projected(shapes: Objects, crs: CRS | None) -> Objects:
    """Put lon/lat on an equal-area projection centred on the map, and give lines and points some width."""
    shapes = side_by_side(shapes, crs)
    if crs is not None and crs.is_geographic:
        west, south, _, north = shapely.bounds(shapes).T
        longitude = np.angle(np.exp(1j * np.radians(west)).mean(), deg=True)  # right across the date line too
        centred = CRS(proj="laea", lat_0=(south.min() + north.max()) / 2, lon_0=longitude, datum="WGS84")
        shapes = shapely.make_valid(gpd.GeoSeries(shapes, crs=crs).to_crs(centred).to_numpy(), method="structure")
    if not shapely.area(shapes).any():
        west, south, east, north = shapely.total_bounds(shapes)
        shapes = shapely.buffer(shapes, (max(east - west, north - south) or 1) / 150)
    return shapes


def inhabited(shapes: Objects, population: Floats) -> Objects:
    return shapes[population > 0] if population.any() else shapes


def panels(shapes: Objects, count: int, caption_height: float) -> tuple[Figure, list[Axes]]:
    """Arrange `count` maps so that each is as large as the page allows."""
    west, south, east, north = shapely.total_bounds(shapes)
    tallness = (north - south) / (east - west)
    tallest = max(WIDTH * 0.95, count * 0.6) if count > 3 else WIDTH * 0.7

    def width_with(columns: int) -> float:
        return float(min(WIDTH / columns, tallest / math.ceil(count / columns) / tallness))

    # Empty places look like a mistake, so they count against an arrangement.
    columns = max(
        range(1, count + 1), key=lambda columns: width_with(columns) * (count / (count + -count % columns)) ** 2
    )
    rows, width = math.ceil(count / columns), width_with(columns)
    size = (max(width * columns, WIDTH * 0.75), rows * (width * tallness + 0.6) + caption_height)
    figure = Figure(figsize=size, layout="constrained")
    axes = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    margin = 0.01 * max(east - west, north - south)
    for panel in axes:
        panel.set(xlim=(west - margin, east + margin), ylim=(south - margin, north + margin), aspect="equal")
        panel.set_axis_off()
    return figure, axes


def outlines(shapes: Objects) -> list[Outline]:
    """Holes must wind the other way to stay unfilled."""
    return [
        Outline.make_compound_path(
            *(
                Outline(shapely.get_coordinates(ring), closed=True)
                for ring in shapely.get_rings(shapely.get_parts(shape))
            )
        )
        for shape in shapely.orient_polygons(shapes)
    ]


def paint(panel: Axes, paths: list[Outline], **style: Any) -> None:
    panel.add_collection(PathCollection(paths, joinstyle="round", **style), autolim=False)


def line_width(count: int) -> float:
    """In points: thinner as the shapes get more."""
    return float(np.clip(3.5 / math.sqrt(count), 0.1, 1.0))


def save(figure: Figure, path: Path, title: str | None, dpi: int) -> None:
    if title:
        figure.suptitle(title, fontsize=11, parse_math=False)
    # Journals ask for real fonts in a PDF.
    with mpl.rc_context({"pdf.fonttype": 42, "hatch.linewidth": 0.5}):
        figure.savefig(path, dpi=dpi, facecolor="white", bbox_inches="tight", pad_inches=0.08)
