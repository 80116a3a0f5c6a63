"""What there is to show of an alignment and of rates, for the static pictures and the page alike."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ..alignment.stored import WITHIN, Recipe
from ..alignment.study import Study
from ..core.cost import Pairing
from ..core.problem import Floats, Ints, Objects, Problem
from ..errors import counted, figure
from ..files.values import codes
from ..geography.dissolve import dissolve, without_hairlines
from ..health.ages import parse_band, span
from ..health.figures import UNRELIABLE_ERROR
from ..settings import Classes

# ColorBrewer's yellow-green-blue darkens steadily, so it reads in grey and with colour blindness.
SCALE = "YlGnBu"
# Of a row that is suppressed, only these are shown, whatever the file holds.
ALWAYS_SHOWN = ("support", "population", "expected", "suppressed", "no_population", "assumed", WITHIN)


@dataclass(frozen=True)
class AlignmentView:
    study: Study
    problem: Problem
    labels: Ints
    names: Objects  # of the aligned supports
    paired: list[Pairing]
    recipe: Recipe
    lower_bound: float | None  # for the whole map, if one is known

    @property
    def cost(self) -> float:
        return max(pairing.cost for pairing in self.paired)

    @property
    def proof(self) -> str:
        if self.lower_bound is None:
            return ""
        if self.lower_bound >= self.cost:
            return "This is proven optimal."
        gap = math.ceil(1000 * (1 - self.lower_bound / self.cost)) / 10
        return f"No map under the same constraints can be more than {gap:.1f}% cheaper." if gap < 100 else ""

    def cost_in_words(self, cost: float) -> str:
        if self.recipe.cost == "share":
            return f"{cost:.1%} of its people"
        return f"{figure(cost)} {'units' if self.recipe.cost == 'units' else 'people'}"


@dataclass(frozen=True)
class RatesView:
    table: gpd.GeoDataFrame
    legend: dict[str, Any]  # the file's metadata. That of an older release has fewer keys

    @cached_property
    def groups(self) -> dict[str, pd.DataFrame]:
        """Each group's rows, in one order of supports, with what is suppressed blanked."""
        table, by = pd.DataFrame(self.table.drop(columns="geometry")), self.legend.get("by")
        if "unreliable" not in table and "rse" in table:  # format 1
            table["unreliable"] = table["rse"] > UNRELIABLE_ERROR
        is_hidden = table["suppressed"].to_numpy(bool)
        for name in table.columns.difference([*ALWAYS_SHOWN, by or ""]):
            table[name] = table[name].astype(object).where(table[name].notna() & ~is_hidden, None)
        parts = table.groupby(by, sort=False) if by in table else [("", table)]
        return {
            str(name): rows.set_index("support").reindex(self.supports["support"]).reset_index() for name, rows in parts
        }

    @cached_property
    def supports(self) -> gpd.GeoDataFrame:
        return self.table.drop_duplicates("support")

    @property
    def measure(self) -> str:
        return str(self.legend.get("measure", "adjusted_rate"))

    def column(self, rows: pd.DataFrame, name: str) -> Floats:
        return np.asarray(rows[name].astype(float)) if name in rows else np.full(len(rows), np.nan)

    @property
    def ages(self) -> str | None:
        bands = [band for name in self.legend.get("strata", []) if (band := parse_band(name))]
        if not bands or len(bands) < len(self.legend["strata"]):
            return None
        return "all ages" if str(span(bands)) == "0+" else f"ages {span(bands)}"

    @property
    def period(self) -> str | None:
        years = self.legend.get("years", 1)
        return self.legend.get("period") or (f"over {figure(years)} years" if years != 1 else None)

    @property
    def heading(self) -> str:
        """Say what is mapped, for whom and when."""
        legend = self.legend
        is_yearly = self.period is not None
        per = f" per {figure(legend['per'])}{' a year' * is_yearly}" if "per" in legend else ""
        what = {"sir": "Observed over expected cases (SIR)", "crude_rate": f"Crude rate{per}"}
        parts = [
            what.get(self.measure, f"{'Age-adjusted' if self.ages else 'Adjusted'} rate{per}"),
            self.ages,
            self.period,
        ]
        parts += legend.get("where", [])
        is_standardised = self.measure == "adjusted_rate" and "standard" in legend
        return ", ".join(filter(None, [*parts, f"standardised to {legend['standard']}" if is_standardised else None]))

    @property
    def suppression(self) -> str:
        if "suppress_under" not in self.legend:
            return "Suppressed"
        also = ", or to protect a small count" if self.legend.get("publish") else ""
        return f"Suppressed (under {counted(self.legend['suppress_under'], 'case')}{also})"

    def classes(self, choice: Classes) -> tuple[Floats, list[str]]:
        """Give the breaks between the classes, which all groups share, and each class's label."""
        values = np.concatenate([self.column(rows, self.measure) for rows in self.groups.values()])
        if not len(values := values[np.isfinite(values)]):
            return np.zeros(0), []
        if choice.breaks:
            inner = [f"{value:,.12g}" for value in choice.breaks]
            return np.array(choice.breaks), [
                f"Under {inner[0]}",
                *(f"{low} to {high}" for low, high in pairwise(inner)),
                f"{inner[-1]} or more",
            ]
        breaks, digits = class_breaks(values, choice)
        return breaks[1:-1], [f"{low:,.{digits}f} to {high:,.{digits}f}" for low, high in pairwise(breaks)]

    def class_of(self, rows: pd.DataFrame, breaks: Floats) -> Ints:
        values = self.column(rows, self.measure)
        return np.where(np.isfinite(values), np.searchsorted(breaks, values, side="right"), -1)


def class_breaks(values: Floats, choice: Classes | None = None) -> tuple[Floats, int]:
    """Give the classes' limits, rounded as the legend prints them so that it is exact, and their decimals."""
    choice = choice or Classes()
    spread = float(np.ptp(values)) or float(values.max()) or 1.0
    digits = max(0, 1 - math.floor(math.log10(spread / 5)))
    digits = next((fewer for fewer in range(digits) if (values.round(fewer) == values).all()), digits)
    grid, count = 10.0**digits, min(choice.count, len(np.unique(values)))
    low, high = math.floor(values.min() * grid) / grid, math.ceil(values.max() * grid) / grid
    if choice.scheme == "quantiles" or count < 2:
        inner = np.quantile(values, np.arange(1, count) / count).round(digits)
    else:
        import mapclassify  # slow to import, so only when asked for

        tops = (mapclassify.FisherJenks if choice.scheme == "jenks" else mapclassify.EqualInterval)(
            values, k=count
        ).bins
        # Its classes include their upper limits, and ours their lower ones.
        inner = (np.floor(tops[:-1] * grid + 1e-9) + (choice.scheme == "jenks")) / grid
    return np.array([low, *np.unique(inner[inner > low]), high]), digits


def class_colours(count: int) -> list[str]:
    import matplotlib as mpl

    return [mpl.colors.to_hex(colour) for colour in mpl.colormaps[SCALE](np.linspace(0.08, 0.88, count))]


def merged_shapes(shapes: Objects, labels: Objects | Ints) -> Objects:
    """Dissolve for drawing, where a hairline between two parts would show as a border."""
    return without_hairlines(dissolve(shapes, codes(labels)))
