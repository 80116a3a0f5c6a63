"""Make one collection per stratum from units and their counts."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from ..alignment.areas import Areas, Limits, require_feasible, settle_areas
from ..alignment.minimums import Floor, fills_of, per_name, total_of
from ..alignment.partition import keyed_map
from ..alignment.posing import neighbourhood_of
from ..alignment.report import Report, area_figures, plain
from ..alignment.stored import WITHIN, layer_names
from ..alignment.tables import exemptions, whole_if_possible
from ..core.partitions import first_units, pieces, short_supports
from ..core.problem import Floats, Ints, Objects, Outline, with_exemptions
from ..errors import InfeasibleError, InputError, counted, few, figure
from ..files.fields import ID, POPULATION, SUPPORT, find, named
from ..files.inputs import Inputs, single_source
from ..files.values import codes, read_ids
from ..geography import attributes
from ..geography.compactness import compactness, described
from ..geography.dissolve import as_multi
from ..geography.joined import join
from ..geography.units import Keyed, Units, gather_units
from ..health.counts import LEFT_OUT, Counts, summed
from ..health.reading.assembly import Counted, Tables, read_counts_for
from ..health.reading.rows import require_named_fields
from ..notes import Notes
from ..settings import MAX_COLLECTIONS, Aggregating, Minimum, Rating, Reading, Rules
from ..solvers.control import Control, Progress
from ..solvers.pool import in_parallel
from ..solvers.regions.maxp import Regioning, max_p
from ..version import FORMAT_VERSION

EXPECTED = "expected"
TAKEN = ("fid", "geom", EXPECTED, attributes.EXCLUDED, attributes.SMALL_AREA)


@dataclass(frozen=True)
class Prepared:
    """The units, their counts, and the fields that the options name."""

    read: Counted
    within_field: str | None  # as it is written
    limits: Limits
    similar: dict[str, Floats]

    @property
    def units(self) -> Units:
        return self.read.units


class Strata(NamedTuple):
    """The counts in the strata of the collections. Arrays are (strata, units)."""

    names: list[str]
    populations: Floats
    cases: Floats | None
    expected: Floats | None


class Wanted(NamedTuple):
    """One map to make."""

    name: str
    population: Floats
    cases: Floats | None
    floors: list[Floor]


def make_collections(
    inputs: Inputs, reading: Reading, rules: Rules, goal: Aggregating, control: Control, notes: Notes
) -> tuple[dict[str, gpd.GeoDataFrame], Report]:
    """Give one layer per stratum, in the form that `align` reads without options, and a summary."""
    prepared = prepare_counts(inputs, reading, goal, notes)
    strata = strata_of(prepared.read.counts, reading.bands, goal.publish, notes)
    return regionalise_all(prepared, strata, inputs, rules, goal, control, notes)


def regionalise_all(
    prepared: Prepared, strata: Strata, inputs: Inputs, rules: Rules, goal: Aggregating, control: Control, notes: Notes
) -> tuple[dict[str, gpd.GeoDataFrame], Report]:
    units, maps = prepared.units, _wanted_maps(strata, goal)
    if len(maps) > MAX_COLLECTIONS:
        raise InputError(
            f"There are {len(maps)} strata, over the limit of {MAX_COLLECTIONS}. Regroup them with --bands."
        )
    floors = [floor for wanted in maps for floor in wanted.floors]
    unzoned = neighbourhood_of(units, inputs, rules, notes)
    areas = settle_areas(units, unzoned, prepared.limits, floors, goal.small_areas, notes)
    require_feasible(units.ids, areas, floors, goal.small_areas, goal.within)

    control.begin("Merging units")
    done = [0.0] * len(maps)

    def make(at: int) -> Ints:
        def report(progress: Progress) -> None:
            done[at] = progress.done
            control.report(done=sum(done) / len(done))

        part = control.part()
        part.on_progress = report
        return _regionalise(prepared, strata, areas, maps[at], goal, part)

    partitions = in_parallel(make, range(len(maps)), control)
    control.finish()

    shared, shapes = _shared_fields(prepared, strata, areas, goal), as_multi(units.require_shapes())
    layers, entries = {}, []
    for name, wanted, labels in zip(layer_names([each.name for each in maps]), maps, partitions, strict=True):
        table = {"unit_id": units.ids, "support": labels + 1, "population": whole_if_possible(wanted.population)}
        layers[name] = gpd.GeoDataFrame(table | shared, geometry=shapes, crs=units.crs)
        entries.append(
            {"name": name} | _figures(prepared, areas, wanted._replace(cases=None) if goal.publish else wanted, labels)
        )
    summary = {"format_version": FORMAT_VERSION, "units": len(units.ids), "collections": entries}
    return layers, summary | {"warnings": notes.warnings} | area_figures(areas, units.ids)


def prepare_counts(inputs: Inputs, reading: Reading, goal: Aggregating, notes: Notes) -> Prepared:
    source = single_source(inputs)
    if inputs.units is None and source.shapes is None:
        raise InputError(f"{source.origin}: has no polygon per unit. Give the unit polygons with --units FILE.")
    tables = [layer for layer in (source, inputs.cases) if layer is not None]
    require_named_fields([*tables, *([inputs.units] if inputs.units else [])], reading)
    base = keyed_map(inputs.units or source, tables, reading, notes)
    if inputs.units is None:
        reading = replace(reading, id_fields=(*reading.id_fields, base.id_field))
    read = read_counts_for(gather_units(base, [], notes), Tables(source, inputs.cases), reading, notes)

    # Units may have been left out, so rows to spare are no fault here.
    keyed = [base] + ([_constant_fields(read)] if inputs.units else [])
    joined = [replace(join(each, read.units, reading.decimal, Notes(quiet=True)), notes=notes) for each in keyed]
    field = within = None
    if goal.within is not None:
        joined_first = [next((each for each in joined if find(each.layer, goal.within)), joined[0])]
        within = attributes.boundary(joined_first, goal.within, notes)
        field = named([joined_first[0].layer], goal.within)[1]
        # The field is carried along for `align --within`, under a name that `align` will not take for another.
        if any(role.fits(field) for role in (ID, SUPPORT, POPULATION)) or field.casefold() in TAKEN:
            notes.warn(f'Field "{field}" is written as "{WITHIN}": pass --within {WITHIN} to `align`.')
            field = WITHIN
    limits = Limits(within, None, attributes.excluded_units(joined, goal.exclude, notes))
    similar = {name: attributes.measure(joined, name, notes) for name in goal.similar}
    notes.raise_faults()
    return Prepared(read, field, limits, similar)


def _constant_fields(read: Counted) -> Keyed:
    """Give the fields of the table of counts that have one value per unit."""
    table, ids = read.source.table, read_ids(read.source, read.id_field, Notes(quiet=True))
    unit = codes(ids)
    first = first_units(unit)
    values = (pd.factorize(table.iloc[:, at].astype(str))[0] for at in range(table.shape[1]))
    constant = [at for at, value in enumerate(values) if (value == value[first][unit]).all()]
    return Keyed(replace(read.source, table=table.iloc[first, constant], shapes=None), read.id_field, ids[first])


def strata_of(counts: Counts, bands: tuple[int, ...], publish: bool, notes: Notes) -> Strata:
    """Expected cases come from the finest ages, however the collections group them."""
    expected = counts.expected
    if publish and counts.cases is not None and counts.populations is not None and counts.given_expected is None:
        # Expected cases give away each stratum's cases in the whole area, so sparse strata share one rate.
        pool = counts.pooled(Rating().suppress_under)
        rates = summed(counts.cases, pool).sum(axis=2) / np.maximum(
            summed(counts.populations, pool).sum(axis=2), 1e-300
        )
        expected = counts.populations * rates[:, pool, None]
    if bands:
        stratum = counts.in_bands(bands)
        counts, expected = counts.merged(stratum), None if expected is None else summed(expected, stratum)
    people = counts.populations if counts.populations is not None else expected
    assert people is not None
    if counts.populations is None:
        notes.tell("There are no populations, so the expected cases stand in for them.")
    if left_out := [f"{figure(count)} {LEFT_OUT[reason]}" for reason, count in counts.left_out.items() if count]:
        notes.warn(f"Cases left out: {', '.join(left_out)}.")
    return Strata(counts.names, people[0], *(None if each is None else each[0] for each in (counts.cases, expected)))


def _wanted_maps(strata: Strata, goal: Aggregating) -> list[Wanted]:
    """A minimum on a total holds in every map. With --single, all minimums hold in one."""
    # A bare number of expected cases is one over all strata.
    expected = Minimum(named=(("total", float(goal.min_expected.everywhere)), *goal.min_expected.named))
    kinds = [
        ("people", "--min-population", goal.min_population, strata.populations),
        ("cases", "--min-cases", goal.min_cases, strata.cases),
        ("expected cases", "--min-expected", expected, strata.expected),
    ]
    own: list[list[Floor]] = [[] for _ in strata.names]
    common = []
    for noun, option, minimum, amounts in kinds:
        each, total = per_name(minimum, strata.names, []), total_of(minimum, strata.names)
        if amounts is None and (each.any() or total):
            raise InputError(f"{option} needs case counts. Give them with --cases FILE, or name them with -s.")
        if amounts is not None:
            for at in np.flatnonzero(each):
                own[at].append(Floor(f"{noun} in {strata.names[at]}", amounts[at], each[at], noun == "cases"))
            common += [Floor(f"{noun} in total", amounts.sum(axis=0), total, noun == "cases")] if total else []
    cases = [None] * len(own) if strata.cases is None else strata.cases
    maps = [Wanted(name, strata.populations[at], cases[at], own[at] + common) for at, name in enumerate(strata.names)]
    if goal.single:
        all_cases = None if strata.cases is None else strata.cases.sum(axis=0)
        maps = [
            Wanted("all", strata.populations.sum(axis=0), all_cases, [floor for each in own for floor in each] + common)
        ]
    if lacking := [wanted.name for wanted in maps if not wanted.floors]:
        raise InputError(f"There is no minimum for {lacking[0]}. Give --min-population N.")
    return maps


def _regionalise(
    prepared: Prepared, strata: Strata, areas: Areas, wanted: Wanted, goal: Aggregating, control: Control
) -> Ints:
    ids, adjacency = prepared.units.ids, areas.neighbourhood.adjacency
    fills, load = with_exemptions(fills_of(wanted.floors, len(ids)), areas.exempt_fill), None
    if goal.max_population is not None:
        # A unit over the cap may stay alone, and an area that is kept whole is no merge of ours.
        people = strata.populations.sum(axis=0)
        is_over = (people > goal.max_population) & ~areas.kept
        load = np.minimum(people / goal.max_population, 1) * ~areas.kept
        adjacency = adjacency.where(~is_over[adjacency.first] & ~is_over[adjacency.second])
        piece = pieces(adjacency)
        _refuse_conflict(ids[np.isin(piece, short_supports(piece, fills))], wanted, goal, "No map has them")
    outline = areas.neighbourhood.outline or Outline.of_graph(adjacency)
    values = np.array(list(prepared.similar.values())) if prepared.similar else None
    task = Regioning(adjacency, outline, fills, load, values)
    labels = max_p(task, goal.seed, goal.effort, control)
    _refuse_conflict(ids[task.overloaded(labels)[labels]], wanted, goal, "No way was found to have them")
    return labels


def _refuse_conflict(units: Objects, wanted: Wanted, goal: Aggregating, verdict: str) -> None:
    if len(units):
        minimums = " and ".join(f"{figure(floor.least)} {floor.what}" for floor in wanted.floors)
        raise InfeasibleError(
            f"The minimum and the maximum conflict in {counted(len(units), 'unit')}: {few(units)}. "
            f"{verdict} in supports with at least {minimums}, "
            f"and at most {figure(goal.max_population or 0)} people in all.\n"
            "Raise --max-population, lower the minimum, or --exclude these units."
        )


def _shared_fields(prepared: Prepared, strata: Strata, areas: Areas, goal: Aggregating) -> dict[str, Any]:
    """Give the fields that every layer has, so that `align` can keep to the same areas and minimums."""
    fields: dict[str, Any] = {}
    if prepared.within_field is not None:
        fields[prepared.within_field] = areas.limits.within
    if goal.min_expected != Minimum() and (expected := strata.expected) is not None:
        fields[EXPECTED] = expected.sum(axis=0)
    return fields | exemptions(areas)


def _figures(prepared: Prepared, areas: Areas, wanted: Wanted, labels: Ints) -> Report:
    """The smallest figures leave out the supports that are free of the minimums."""
    is_held = np.bincount(labels, areas.kept | areas.limits.excluded) == 0
    outline = areas.neighbourhood.outline

    def least(amounts: Floats | None) -> float | None:
        return None if amounts is None or not is_held.any() else plain(np.bincount(labels, amounts)[is_held].min())

    return {
        "supports": int(labels.max()) + 1,
        "population": plain(wanted.population.sum()),
        "smallest_support": least(wanted.population),
        "fewest_cases": least(wanted.cases),
        "compactness": outline and described(compactness(prepared.units.coverage, outline, labels)),
        "variance_between": {name: _share_between(values, labels) for name, values in prepared.similar.items()},
    }


def _share_between(values: Floats, labels: Ints) -> float:
    """The share of the units' variance that lies between supports. Every unit with a value counts alike."""
    known = np.isfinite(values)
    centred, support = values[known] - values[known].mean(), labels[known]
    between = np.bincount(support, centred) ** 2 / np.maximum(np.bincount(support), 1)
    return round(float(between.sum() / (centred**2).sum()), 4)
