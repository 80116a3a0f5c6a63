"""Take the maps that the user already has, and put them in the form of those that `aggregate` makes."""

from dataclasses import replace

import geopandas as gpd
import numpy as np

from ...alignment.posing import require_two
from ...alignment.stored import layer_names
from ...alignment.study import Collection, Study, read_study
from ...alignment.tables import whole_if_possible
from ...core.problem import Floats
from ...files.fields import POPULATION, candidates, find
from ...files.inputs import Inputs
from ...files.layer import Layer
from ...geography.attributes import EXCLUDED
from ...geography.dissolve import as_multi
from ...geography.units import locate
from ...health.ages import covers_exactly, parse_band
from ...notes import Notes
from ...settings import Goal, Reading
from ..aggregate.prepare import EXPECTED, Prepared, Strata
from .plan import Atlas

# The population that a collection falls back on.
EVERYONE = "total_population"


def given_collections(atlas: Atlas, prepared: Prepared, strata: Strata, notes: Notes) -> dict[str, gpd.GeoDataFrame]:
    assert strata.expected is not None
    units, study = prepared.units, _read(atlas, prepared, strata, notes)
    row = locate(units.ids, study.units.ids, units.origin, notes)
    shared = {} if prepared.within_field is None else {prepared.within_field: prepared.limits.within}
    shared[EXPECTED] = strata.expected.sum(axis=0)
    shared |= {field: floor.amounts for field, floor in strata.groups.items()}
    assert study.excluded is not None
    if (excluded := prepared.limits.excluded | study.excluded[row]).any():
        shared[EXCLUDED] = excluded

    layers, shapes = {}, as_multi(units.require_shapes())
    for name, collection in zip(layer_names(study.names), study.collections, strict=True):
        population = collection.populations[row]
        if collection.population_field == EVERYONE:
            population = _people_named(collection, strata, notes)
        table = {"unit_id": units.ids, "support": collection.labels[row], "population": whole_if_possible(population)}
        layers[name] = gpd.GeoDataFrame(table | shared, geometry=shapes, crs=units.crs)
    return layers


def _read(atlas: Atlas, prepared: Prepared, strata: Strata, notes: Notes) -> Study:
    """Read them as `align` would, with the atlas's units as its --units."""
    units, given = prepared.units, atlas.reading
    named = {each.population_field.casefold() for each in given.collections}
    columns = [name for name in units.roster.columns if name.casefold() in named]
    table = units.roster.loc[units.ids, columns].reset_index(drop=True)
    table = table.assign(unit_id=units.ids, **{EVERYONE: strata.populations.sum(axis=0)})
    base = Layer("units", units.origin, table, units.shapes, units.crs)

    sources = [_without_rival_populations(layer, named) for layer in atlas.collections]
    id_fields = [name for name in given.id_fields if any(find(layer, name) for layer in sources)]
    reading = Reading(
        id_fields=(*id_fields, "unit_id"),
        support_field=given.support_field,
        collections=given.collections,
        decimals=given.decimals,
        uncovered="error" if given.uncovered == "error" else "separate",
    )
    study = read_study(Inputs(sources, base), reading, notes, Goal())
    notes.raise_faults()
    require_two(study)
    return study


def _without_rival_populations(layer: Layer, named: set[str]) -> Layer:
    """A map that kept all the fields of its units has no population of its own."""
    usual = candidates(layer, POPULATION)
    rivals = [name for name in usual if len(usual) > 1 and name.casefold() not in named]
    return replace(layer, table=layer.table.drop(columns=rivals))


def _people_named(collection: Collection, strata: Strata, notes: Notes) -> Floats:
    """A map called 65_up stands for the people of those ages. Any other stands for everyone."""
    band, ages = parse_band(collection.name), [parse_band(name) for name in strata.names]
    inside = {at: age for at, age in enumerate(ages) if band and age and band.holds(age)}
    if band and covers_exactly(band, list(inside.values())):
        notes.tell(f"{collection.name}: has no population of its own, so it stands for the people aged {band}")
        return np.asarray(strata.populations[list(inside)].sum(axis=0))
    notes.warn(
        f"{collection.origin}: has no population of its own, so it stands for people of all ages. "
        f"Name a field with -c {collection.name}:SUPPORT_FIELD:POPULATION_FIELD."
    )
    return np.asarray(strata.populations.sum(axis=0))
