"""Make one collection per stratum from units and their counts."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import geopandas as gpd
import numpy as np

from ..alignment.posing import feasibility_cure, minima, neighbourhood_of, require_feasible
from ..alignment.report import Report, plain
from ..alignment.stored import WITHIN, layer_names
from ..alignment.tables import whole_if_possible
from ..core.problem import Floats, Ints, Objects
from ..errors import InputError
from ..files.fields import ID, POPULATION, SUPPORT, named
from ..files.inputs import Inputs, single_source
from ..geography.contiguity.neighbours import Neighbourhood
from ..geography.dissolve import as_multi
from ..geography.ground import ground_areas, ground_perimeters
from ..geography.joined import holder, join
from ..geography.units import Units, gather_units, one_row_per_id
from ..health.strata import Strata, is_long, read_strata
from ..notes import Notes
from ..settings import Aggregating, Reading, Rules
from ..solvers.control import cores, result_of
from ..solvers.regions.kernels import Measures
from ..solvers.regions.maxp import max_p
from ..version import FORMAT_VERSION


def make_collections(
    inputs: Inputs, reading: Reading, rules: Rules, goal: Aggregating, notes: Notes
) -> tuple[dict[str, gpd.GeoDataFrame], Report]:
    """Give one layer per stratum, in the form that `align` reads without options, and a summary."""
    units, strata, boundary = _read(inputs, reading, goal.within, notes)
    populations, cases = (minima(least, strata.names, []) for least in (goal.min_population, goal.min_cases))
    if cases.any() and strata.cases is None:
        raise InputError("--min-cases needs case counts. Name them with -s NAME:POPULATION_FIELD:CASES_FIELD.")
    if not (has_floor := (populations > 0) | (cases > 0)).all():
        raise InputError(f"There is no minimum for {strata.names[has_floor.argmin()]}. Give --min-population N.")
    neighbourhood = neighbourhood_of(units, inputs, rules, list(boundary.values()), notes)

    amounts = np.stack([strata.populations, 0 * strata.populations if strata.cases is None else strata.cases], axis=1)
    floors = np.column_stack([populations, cases])
    what = [f"{noun} in {name}" for name in strata.names for noun in ("people", "cases")]
    flat, cure = amounts.reshape(-1, len(units.ids)), feasibility_cure(rules, goal.within)
    require_feasible(units.ids, neighbourhood.adjacency, flat, floors.ravel(), what, cure)
    area, perimeter = _outlines(units, neighbourhood)

    def regionalise(amount: Floats, floor: Floats) -> Ints:
        fill = np.ascontiguousarray((amount[floor > 0] / floor[floor > 0, None]).T)
        return max_p(neighbourhood.adjacency, Measures(area, perimeter, fill), goal.seed, goal.effort)

    with ThreadPoolExecutor(cores(goal.jobs)) as pool:
        partitions = [
            result_of(each) for each in [pool.submit(regionalise, *pair) for pair in zip(amounts, floors, strict=True)]
        ]
    shapes, layers, described = as_multi(units.require_shapes()), {}, []
    for name, labels, (people, counted) in zip(layer_names(strata.names), partitions, amounts, strict=True):
        table: dict[str, Any] = {"unit_id": units.ids, "support": labels + 1, "population": whole_if_possible(people)}
        layers[name] = gpd.GeoDataFrame(table | boundary, geometry=shapes, crs=units.crs)
        described.append(
            {
                "name": name,
                "supports": int(labels.max()) + 1,
                "population": plain(people.sum()),
                "smallest_support": plain(np.bincount(labels, people).min()),
                "fewest_cases": None if strata.cases is None else plain(np.bincount(labels, counted).min()),
            }
        )
    summary = {"format_version": FORMAT_VERSION, "units": len(units.ids), "collections": described}
    return layers, summary | {"warnings": notes.warnings}


def _read(
    inputs: Inputs, reading: Reading, within: str | None, notes: Notes
) -> tuple[Units, Strata, dict[str, Objects]]:
    source = single_source(inputs)
    if inputs.units is None and (source.shapes is None or is_long(source, reading)):
        raise InputError(f"{source.origin}: has no polygon per unit. Give the unit polygons with --units FILE.")
    base = one_row_per_id(inputs.units or source, reading, notes)
    units = gather_units(base, [], notes)
    strata, boundary = read_strata(source, units, reading, notes), {}
    if within is not None:
        keyed = [base] + (
            [one_row_per_id(source, reading, notes)] if inputs.units and not is_long(source, reading) else []
        )
        joined = [join(each, units, reading.decimal, notes) for each in keyed]
        layer, field = holder(joined, named([each.layer for each in joined], within))
        # The field is carried along for `align --within`, under a name that `align` will not take for another.
        is_taken = any(role.fits(field) for role in (ID, SUPPORT, POPULATION)) or field.casefold() in ("fid", "geom")
        boundary[WITHIN if is_taken else field] = layer.labels(field, "value")
        if is_taken:
            notes.warn(f'Field "{field}" is written as "{WITHIN}": pass --within {WITHIN} to `align`.')
    notes.raise_faults()
    return units, strata, boundary


def _outlines(units: Units, neighbourhood: Neighbourhood) -> tuple[Floats, Floats]:
    """Give each unit's area and perimeter. With given neighbours, a unit has area 1 and each border length 1."""
    adjacency, shapes = neighbourhood.adjacency, units.coverage.flat
    ends, borders = np.r_[adjacency.first, adjacency.second], np.tile(adjacency.border, 2)
    shared = np.bincount(ends, borders, adjacency.size).astype(np.float64)
    if neighbourhood.given is not None:
        return np.ones(adjacency.size), np.maximum(shared, 4)
    return ground_areas(shapes, units.crs), np.maximum(ground_perimeters(shapes, units.crs), shared)
