"""Each collection beside the alignment, as in the paper's Figure 1."""

import colorsys

import numpy as np
import shapely
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..alignment.study import Study
from ..core.cost import Pairing
from ..core.partitions import first_units
from ..core.problem import Adjacency, Ints, Problem
from ..errors import counted, figure
from ..geography.dissolve import closed, dissolve, without_hairlines
from .canvas import INK, WIDTH, inhabited, line_width, outlines, paint, panels, projected

# Light, so that borders and dots show. The first nine are Paul Tol's colour-blind-safe "light" scheme.
PALETTE = (
    *("#77AADD", "#EEDD88", "#44BB99", "#EE8866", "#99DDFF", "#FFAABB", "#BBCC33", "#DDDDDD", "#AAAA00"),
    *("#C3A6E0", "#C9A27E", "#CCEECC"),
)
MARK = "#A50021"
# Up to this many units, their own borders are worth drawing.
FEW_UNITS = 1000


def draw_alignment(study: Study, problem: Problem, labels: Ints, paired: list[Pairing]) -> Figure:
    shapes = projected(closed(study.units.coverage), study.units.crs)
    partitions = [*problem.supports, labels]
    colours = unit_colours(problem, labels, paired)
    palette = np.array([*PALETTE, *map(_extra_colour, range(colours.max()))])
    moved = [pairing.moved for pairing in paired]
    titles = [
        f"{name}\n{counted(int(pairing.moved.sum()), 'unit')} moved\ncost {figure(pairing.cost)}"
        for name, pairing in zip(study.names, paired, strict=True)
    ]
    titles.append(f"Aligned\n{counted(int(labels.max()) + 1, 'support')}\n")

    picture, axes = panels(inhabited(shapes, problem.populations.sum(axis=0)), len(partitions), caption_height=0.3)
    centres = shapely.get_coordinates(shapely.point_on_surface(shapes))
    points_per_step = (
        72 * min(WIDTH, picture.get_figwidth() * axes[0].get_position().width) / np.ptp(axes[0].get_xlim())
    )
    dots = np.clip(0.3 * np.sqrt(shapely.area(shapes)) * points_per_step, 0.35, 6 if len(shapes) < 100 else 2) ** 2
    unit_paths = outlines(shapes) if len(shapes) <= FEW_UNITS else []
    marks = [*moved, np.zeros(len(labels), bool)]
    for panel, partition, colour, marked, title in zip(axes, partitions, colours, marks, titles, strict=True):
        paths = outlines(without_hairlines(dissolve(shapes, partition)))
        paint(panel, paths, facecolors=palette[colour[first_units(partition)]], linewidths=0)
        paint(panel, unit_paths, facecolors="none", edgecolors="white", linewidths=line_width(len(shapes)) * 0.8)
        paint(panel, paths, facecolors="none", edgecolors=INK, linewidths=line_width(int(labels.max()) + 1))
        panel.scatter(centres[marked, 0], centres[marked, 1], s=dots[marked], color=MARK, linewidths=0)
        panel.set_title(title, fontsize=8, parse_math=False)
    dot = Line2D([], [], marker="o", markersize=4, linestyle="", color=MARK)
    caption = "Unit that moves to another support. Paired supports share a colour."
    picture.legend([dot], [caption], loc="outside lower center", frameon=False, fontsize=8, handletextpad=0)
    return picture


def unit_colours(problem: Problem, labels: Ints, paired: list[Pairing]) -> Ints:
    """(k + 1, n): a support shares its partner's colour, and differs from its neighbours in every panel."""
    families, count = [], int(labels.max()) + 1
    for supports, pairing in zip(problem.supports, paired, strict=True):
        family = count + np.arange(supports.max() + 1)
        family[pairing.partner[pairing.partner >= 0]] = np.flatnonzero(pairing.partner >= 0)
        families.append(family[supports])
        count += len(family)
    family_of = np.array([*families, labels])
    one, other = family_of[:, problem.adjacency.first].ravel(), family_of[:, problem.adjacency.second].ravel()
    neighbours = Adjacency.from_pairs(count, one, other, np.zeros(len(one))).neighbours
    colour = np.full(count, -1)
    for index in sorted(range(count), key=lambda index: -len(neighbours[index])):
        taken = set(colour[neighbours[index]].tolist())
        colour[index] = next(choice for choice in range(count) if choice not in taken)
    return colour[family_of]


def _extra_colour(number: int) -> str:
    """Hues a golden angle apart, for maps that need more than the palette."""
    return to_hex(colorsys.hls_to_rgb(number * 0.381966 % 1, 0.72, 0.5))
