"""Age-adjusted rates for the supports of an alignment."""

from dataclasses import asdict, replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from ..alignment.report import Report, plain
from ..alignment.tables import whole_if_possible
from ..core.partitions import first_units, totals
from ..core.problem import Flags, Floats, Objects
from ..errors import InputError, counted, few
from ..files.fields import id_candidates
from ..files.inputs import sole_layer
from ..files.layer import Layer
from ..files.sources import Opener
from ..files.values import as_number, as_text, codes
from ..geography.dissolve import dissolve_coverage
from ..geography.units import Units
from ..health.standardising import US_2000, Standard, collapse, standardise
from ..health.standards import read_standard
from ..health.strata import Strata, read_strata
from ..notes import Notes
from ..settings import Rating, Reading
from ..solvers.control import available_cores
from ..version import FORMAT_VERSION

# What `map` needs to caption the rates.
LEGEND_KEYS = ("per", "years", "standard", "strata", "interval", "confidence", "suppress_under")


def open_standard(choice: str, reading: Reading, notes: Notes) -> Standard | None:
    """None stands for the study's own population."""
    if choice.casefold() in ("us2000", "study"):
        return US_2000 if choice.casefold() == "us2000" else None
    layers = Opener(reading, notes).layers(Path(choice))
    return read_standard(sole_layer(layers, lambda _: True, f"{choice}: must hold one table", notes), reading, notes)


def compute_rates(
    units: Units,
    labels: Objects,
    source: Layer,
    reading: Reading,
    standard: Standard | None,
    rating: Rating,
    notes: Notes,
) -> tuple[gpd.GeoDataFrame, Report]:
    strata = read_strata(source, units, _with_id_field(source, units, reading), notes)
    notes.raise_faults()
    if strata.cases is None:
        raise InputError(f"{source.origin}: no case counts found. Name them with -s NAME:POPULATION_FIELD:CASES_FIELD, "
                         "or in a long table with --cases-field.")  # fmt: skip
    _check_plausible(strata, rating, source.origin, notes)
    weights = strata.populations.sum(axis=1) if standard is None else collapse(standard, strata.names)
    if not weights.any():
        raise InputError("The standard population is 0 in every stratum.")
    if standard is not None and weights.sum() < sum(standard.populations.values()) * (1 - 1e-9):
        notes.warn(
            f"The strata cover only part of {standard.name}, so the rates are for {few(strata.names, 20)} alone."
        )

    support = codes(labels)
    names = labels[first_units(support)]
    cases, people = totals(support, strata.cases), totals(support, strata.populations)
    rates = standardise(cases, people, weights, rating.interval, rating.confidence)
    count, population, scale = cases.sum(axis=0), people.sum(axis=0), rating.per / rating.years
    hidden = count < rating.suppress_under
    if raised := names[rates.population_raised & ~hidden].tolist():
        notes.warn(f"{counted(len(raised), 'support')} with cases in a stratum that has no people: {few(raised)}.")

    def shown(values: Floats) -> Floats:
        return np.where(hidden, np.nan, values)

    table = gpd.GeoDataFrame(
        {
            "support": names.astype(np.int64) if all(name.isdecimal() for name in names) else names,
            "population": whole_if_possible(population),
            "cases": pd.Series(shown(count)).convert_dtypes(),
            "crude_rate": shown(count / np.where(population > 0, population, np.nan) * scale),
            "adjusted_rate": shown(rates.adjusted * scale),
            "lower": shown(rates.lower * scale),
            "upper": shown(rates.upper * scale),
            "rse": shown(rates.relative_error),
            "population_raised": rates.population_raised & ~hidden,
            "suppressed": hidden,
        },
        geometry=dissolve_coverage(units.coverage, support, available_cores()),
        crs=units.crs,
    )
    published = table["adjusted_rate"].dropna()
    return table, {
        "format_version": FORMAT_VERSION,
        "supports": len(table),
        "suppressed": int(hidden.sum()),
        "cases": _publishable_total(count, hidden, rating.suppress_under),
        "lowest_rate": float(published.min()) if len(published) else None,
        "highest_rate": float(published.max()) if len(published) else None,
        "standard": "the study population" if standard is None else standard.name,
        "strata": strata.names,
        **asdict(rating),
        "warnings": notes.warnings,
    }


def _check_plausible(strata: Strata, rating: Rating, origin: str, notes: Notes) -> None:
    assert strata.cases is not None
    if strata.is_person_years and rating.years != 1:
        raise InputError(f"{origin}: its years were added up, so the populations are person-years. Leave out --years.")
    for name, cases, people in zip(strata.names, strata.cases.sum(axis=1), strata.populations.sum(axis=1), strict=True):
        if cases > people or people == 0:
            notes.warn(
                f"{origin}: stratum {name} has {'more cases than' if people else 'no'} people. Check its fields."
            )


def _publishable_total(count: Floats, hidden: Flags, threshold: int) -> float | None:
    """The total, unless subtracting the published counts from it would give a small count away."""
    rest = count[hidden].sum()
    is_safe = not hidden.any() or threshold <= rest < hidden.sum() * (threshold - 1)
    return plain(count.sum()) if is_safe else None


def _with_id_field(source: Layer, units: Units, reading: Reading) -> Reading:
    """The alignment knows its ids, so the one field that holds them all needs no usual name."""
    if reading.id_fields or len(id_candidates(source, reading)) == 1:
        return reading
    wanted = {as_number(unit_id) for unit_id in units.ids}
    holding = [
        name
        for name, column in source.table.items()
        if wanted <= {as_number(as_text(value) or "") for value in column.unique()}
    ]
    return replace(reading, id_fields=(holding[0],)) if len(holding) == 1 else reading
