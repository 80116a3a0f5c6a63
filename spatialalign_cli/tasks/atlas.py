"""The whole method: from counts to collections, an alignment, rates that are safe to publish, and their maps."""

import decimal
from dataclasses import dataclass, replace
from pathlib import Path

import geopandas as gpd

from ..alignment.partition import Partition
from ..alignment.posing import given_neighbours
from ..alignment.report import Report
from ..alignment.stored import RATES, WITHIN
from ..core.partitions import FULL
from ..errors import InfeasibleError, InputError, counted, few, figure
from ..files.fields import find
from ..files.inputs import Inputs, single_source
from ..files.layer import Layer
from ..files.sources import digest_of
from ..files.writers.geopackage import write_geopackage
from ..files.writers.tables import write_table
from ..files.writers.text import as_json
from ..health.banding import even_cuts
from ..health.reading.assembly import Tables, read_counts_for
from ..health.standards import Standard, open_standard
from ..notes import Notes
from ..pictures.page.build import page
from ..pictures.views import AlignmentView, RatesView
from ..settings import Aggregating, Classes, Goal, Minimum, Rating, Reading, Rules, Solving
from ..solvers.control import Control
from ..version import FORMAT_VERSION
from .aggregate import EXPECTED, Prepared, Strata, prepare_counts, regionalise_all, strata_of
from .align.whole import Aligned, Job, align_whole
from .map import draw, open_view
from .rates import check_ratable, rate_partition
from .verify.judge import judge
from .verify.verdict import Request

COLLECTIONS, ALIGNED, REPORT = "collections.gpkg", "aligned.gpkg", "aligned.json"
FILES = (COLLECTIONS, ALIGNED, REPORT, "rates.gpkg", "rates.csv", "map.png", "index.html")


@dataclass(frozen=True)
class Atlas:
    inputs: Inputs
    reading: Reading  # its bands are those of the collections
    rules: Rules
    aggregating: Aggregating  # its `min_expected` is that of a final support
    solving: Solving
    rating: Rating
    standard: Standard | str | None  # None leaves the choice to the strata
    title: str | None
    classes: Classes


def make_atlas(atlas: Atlas, folder: Path, control: Control, notes: Notes) -> Report:
    """Fill the folder, and give a summary with all that was chosen on the way."""
    notes.tell("1/5 Making one collection per age band")
    reading, rating = replace(atlas.reading, bands=()), replace(atlas.rating, publish=True)
    prepared = prepare_counts(atlas.inputs, reading, atlas.aggregating, notes)
    read = prepared.read
    if rating.by:
        tables = Tables(single_source(atlas.inputs), atlas.inputs.cases, rating.by)
        read = read_counts_for(prepared.units, tables, reading, notes)
    standard_name = atlas.standard or ("us2000" if read.counts.ages else "study")
    standard = open_standard(standard_name, reading, notes) if isinstance(standard_name, str) else standard_name
    check_ratable(read, standard, rating, notes)  # before the long steps

    bands = atlas.reading.bands or _even_bands(prepared)
    strata = strata_of(prepared.read.counts, bands, True, Notes(quiet=True))
    goal = replace(atlas.aggregating, min_expected=_shares(strata, atlas.aggregating), publish=True)
    layers, aggregated = regionalise_all(prepared, strata, atlas.inputs, atlas.rules, goal, control, notes)
    write_geopackage(folder / COLLECTIONS, layers, {})

    aligned = view = None
    if len(layers) > 1:
        aligned = _align_and_verify(atlas, prepared, layers, folder, control, notes)
        view = open_view(folder / ALIGNED, Notes(quiet=True))
    else:
        notes.tell("2/5 and 3/5 There is one collection, and nothing to align")

    notes.tell("4/5 Computing the rates")
    final = next(iter(layers.values())) if aligned is None else aligned.units
    within = final.get(prepared.within_field if aligned is None else WITHIN)
    partition = Partition(
        prepared.units,
        final["support"].astype(str).to_numpy(object),
        None if within is None else within.to_numpy(object),
    )
    rates = rate_partition(partition, read, reading, standard, rating, notes)
    write_geopackage(folder / "rates.gpkg", {RATES: rates.table}, rates.metadata)
    write_table(folder / "rates.csv", rates.table)

    notes.tell("5/5 Drawing")
    rates_view = RatesView(rates.table, rates.metadata)
    draw(rates_view, folder / "map.png", atlas.title, 300, atlas.classes, notes)
    assert view is None or isinstance(view, AlignmentView)
    html = page(view, rates_view, atlas.title, atlas.classes, _preface(atlas, strata, len(prepared.units.ids)))
    (folder / "index.html").write_bytes(html.encode(errors="replace"))
    return {
        "format_version": FORMAT_VERSION,
        "files": [name for name in FILES if (folder / name).exists()],
        "bands": list(bands),
        "min_expected": dict(goal.min_expected.named),
        "standard": standard_name if isinstance(standard_name, str) else standard_name.name,
        "within": prepared.within_field,
        "id_fields": [
            name
            for name in reading.id_fields
            if any(find(layer, name) for layer in (read.source, atlas.inputs.cases) if layer)
        ],
        "aggregate": aggregated,
        "align": aligned and aligned.report,
        "rates": rates.summary,
    }


def _even_bands(prepared: Prepared) -> tuple[int, ...]:
    """Strata that are no ages stay as they are."""
    counts = prepared.read.counts
    if counts.ages is None or counts.cases is None or not counts.cases.any():
        return ()
    return tuple(counts.ages[first].first for first in even_cuts(counts.cases.sum(axis=(0, 2))))


def _least(goal: Aggregating) -> float:
    return float(goal.min_expected.everywhere)


def _shares(strata: Strata, goal: Aggregating) -> Minimum:
    """Ask each stratum for its share of the minimum. A full minimum in each would be ruled by the sparsest."""
    assert strata.expected is not None
    expected = strata.expected.sum(axis=1)
    if expected.sum() < _least(goal) * FULL:
        raise InfeasibleError(
            f"The whole area has under {figure(_least(goal))} expected cases. Add years, or lower --min-expected."
        )
    if empty := [name for name, count in zip(strata.names, expected, strict=True) if not count]:
        raise InputError(f"No cases are expected in {few(empty)}, so no collection can be made. Regroup with --bands.")
    # Short enough to be typed again, and rounded down so that the whole area surely has it.
    shares = [_rounded_down(_least(goal) * (count / expected.sum())) for count in expected]
    return Minimum(named=tuple(zip(strata.names, shares, strict=True)))


def _rounded_down(value: float) -> float:
    with decimal.localcontext(prec=3, rounding=decimal.ROUND_DOWN):
        return float(+decimal.Decimal(repr(float(value))))


def _align_and_verify(
    atlas: Atlas, prepared: Prepared, layers: dict[str, gpd.GeoDataFrame], folder: Path, control: Control, notes: Notes
) -> Aligned:
    notes.tell("2/5 Aligning the collections")
    sources = [Layer.from_frame(name, f"{COLLECTIONS}, layer {name}", frame) for name, frame in layers.items()]
    weights = None
    if (given := given_neighbours(atlas.inputs, prepared.units, Notes(quiet=True))) is not None:
        # The collections lack any field that the weights were keyed on, so they are handed on by id.
        weights = {
            unit: prepared.units.ids[others].tolist()
            for unit, others in zip(prepared.units.ids, given.neighbours, strict=True)
        }
    inputs = Inputs(sources, weights=weights, digests={COLLECTIONS: digest_of(folder / COLLECTIONS)})
    goal = Goal(
        within=prepared.within_field,
        min_sum=((EXPECTED, _least(atlas.aggregating)),),
        small_areas=atlas.aggregating.small_areas,
    )
    # The report is published, so it gets notes of its own: those on the cases may hold small counts.
    aligned = align_whole(Job(inputs, Reading(), atlas.rules, goal, atlas.solving), control, Notes(quiet=True))
    write_geopackage(folder / ALIGNED, aligned.layers, aligned.metadata)
    (folder / REPORT).write_bytes(as_json(aligned.report).encode())

    notes.tell("3/5 Verifying the alignment")
    verdict = judge(
        Request(folder / ALIGNED, replace(inputs, weights=None), Reading(), aligned.report), Notes(quiet=True)
    )
    if not verdict["valid"]:
        faults = [fault["message"] for check in verdict["checks"] for fault in check["faults"]]
        raise AssertionError(f"The alignment failed its own check. Please report this as a bug: {faults}")
    return aligned


def _preface(atlas: Atlas, strata: Strata, unit_count: int) -> str:
    least, areas = f"{figure(_least(atlas.aggregating))} expected cases", "compact, contiguous areas"
    if len(strata.names) == 1:
        return f"{counted(unit_count, 'unit')} were merged into {areas} with at least {least} each."
    return f"In each of {len(strata.names)} strata, units were merged into {areas} that hold its share of {least}."
