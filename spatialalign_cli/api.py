"""The Python API: the commands' own code, on GeoDataFrames instead of files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

import geopandas as gpd
import pandas as pd

from .alignment.stored import UNITS
from .errors import InputError
from .files.inputs import Inputs
from .files.layer import Layer
from .geography.contiguity.pysal import listed_neighbours
from .health.standards import Standard, open_standard, read_standard
from .notes import Notes
from .settings import (
    Aggregating,
    CollectionFields,
    Condition,
    Contiguity,
    Cost,
    Goal,
    Interval,
    Islands,
    Method,
    Minimum,
    Rating,
    Reading,
    Rules,
    SmallAreas,
    Solving,
    StratumFields,
    Uncovered,
    require_name,
)
from .solvers.control import Control, cores
from .tasks.aggregate import make_collections
from .tasks.align.whole import Job, align_whole
from .tasks.rates import compute_rates

if TYPE_CHECKING:
    from libpysal.graph import Graph
    from libpysal.weights import W


@dataclass(frozen=True)
class AlignResult:
    """The two layers and the report that `spatialalign align` writes."""

    supports: gpd.GeoDataFrame
    units: gpd.GeoDataFrame
    report: dict[str, Any]


def align(
    collections: gpd.GeoDataFrame | Mapping[str, pd.DataFrame],
    fields: Mapping[str, tuple[str, str]] | None = None,
    *,
    units: gpd.GeoDataFrame | None = None,
    id_field: str | Sequence[str] | None = None,
    method: Method = "auto",
    cost: Cost = "population",
    min_population: float | Mapping[str, float] | Literal["inputs"] = 0,
    within: str | None = None,
    contiguity: Contiguity = "rook",
    islands: Islands = "link",
    tolerance: float | None = None,
    seed: int = 0,
    effort: float = 1.0,
    time_limit: float | None = None,
    jobs: int | None = None,
    weights: "W | Graph | None" = None,
    shape_budget: float = 0,
    min_sum: Mapping[str, float] | None = None,
    small_areas: SmallAreas = "error",
    exclude: str | Sequence[str] = (),
) -> AlignResult:
    """Find the contiguous map that changes the worst-affected collection least.

    `collections` is one frame per collection, by name, or a single frame that holds them all in columns.
    `fields` gives a collection's support and population columns, as `-c` does. `weights` replaces the
    geometric neighbours, and is keyed on the units' ids. The other arguments are the command's options.
    """
    frames = {"collections": collections} if isinstance(collections, pd.DataFrame) else collections
    if not isinstance(frames, Mapping) or not frames:
        raise InputError("collections must be a GeoDataFrame, or a mapping from names to two or more.")
    given = tuple(CollectionFields(name, *pair) for name, pair in _columns("fields", fields, least=2).items())
    job = Job(
        _inputs(frames, units, weights),
        Reading(id_fields=_given(id_field), collections=given),
        Rules(contiguity, islands, tolerance),
        Goal(
            cost, _minimum(min_population), within, None, _sums(min_sum), small_areas, _conditions("exclude", exclude)
        ),
        Solving(method, seed, effort, time_limit, shape_budget),
    )
    aligned = align_whole(job, Control(cores(jobs)), Notes())
    return AlignResult(aligned.supports, aligned.units, aligned.report)


def aggregate(
    counts: pd.DataFrame,
    strata: Mapping[str, str | tuple[str, str]] | None = None,
    *,
    units: gpd.GeoDataFrame | None = None,
    id_field: str | Sequence[str] | None = None,
    min_population: float | Mapping[str, float] = 0,
    min_cases: float | Mapping[str, float] = 0,
    within: str | None = None,
    contiguity: Contiguity = "rook",
    islands: Islands = "link",
    tolerance: float | None = None,
    seed: int = 0,
    effort: float = 1.0,
    jobs: int | None = None,
    weights: "W | Graph | None" = None,
    min_expected: float | Mapping[str, float] = 0,
    small_areas: SmallAreas = "error",
    exclude: str | Sequence[str] = (),
    single: bool = False,
    max_population: float | None = None,
    similar: str | Sequence[str] = (),
    publish: bool = False,
    cases: pd.DataFrame | None = None,
    where: Mapping[str, object] | str | Sequence[str] = (),
    bands: Sequence[int] = (),
    age_field: str | None = None,
    population_field: str | None = None,
    cases_field: str | None = None,
    expected_field: str | None = None,
    suppressed_as: float | None = None,
    uncovered: Literal["drop", "error"] = "error",
) -> dict[str, gpd.GeoDataFrame]:
    """Make one collection per stratum, ready for `align`.

    `strata` gives each stratum's population column, or its population and cases columns, as `-s` does.
    """
    goal = Aggregating(
        _minimum(min_population),
        _minimum(min_cases),
        within,
        seed,
        effort,
        jobs,
        _minimum(min_expected),
        small_areas,
        _conditions("exclude", exclude),
        single,
        max_population,
        _several(similar),
        publish,
    )
    inputs, rules = _inputs({"counts": counts}, units, weights), Rules(contiguity, islands, tolerance)
    reading = _counting(
        strata,
        id_field,
        where,
        bands,
        (age_field, population_field, cases_field, expected_field),
        suppressed_as,
        uncovered,
    )
    return make_collections(_with_cases(inputs, cases), reading, rules, goal, Notes())[0]


def rates(
    aligned_units: pd.DataFrame,
    counts: pd.DataFrame,
    strata: Mapping[str, tuple[str, str]] | None = None,
    *,
    id_field: str | Sequence[str] | None = None,
    standard: str | pd.DataFrame = "us2000",
    per: float = 100_000,
    years: float = 1,
    interval: Interval = "fay-feuer",
    confidence: float = 0.95,
    suppress_under: int = 16,
    publish: bool = False,
    by: str | None = None,
    partition_field: str | None = None,
    units: gpd.GeoDataFrame | None = None,
    cases: pd.DataFrame | None = None,
    where: Mapping[str, object] | str | Sequence[str] = (),
    bands: Sequence[int] = (),
    age_field: str | None = None,
    population_field: str | None = None,
    cases_field: str | None = None,
    expected_field: str | None = None,
    suppressed_as: float | None = None,
    uncovered: Literal["drop", "error"] = "error",
) -> gpd.GeoDataFrame:
    """Give each support's age-adjusted rate.

    `aligned_units` is `AlignResult.units`, or any other frame that gives each unit its support.
    """
    require_name("partition_field", partition_field)
    notes, fields = Notes(), (age_field, population_field, cases_field, expected_field)
    reading = _counting(strata, id_field, where, bands, fields, suppressed_as, uncovered)
    partition = replace(_layer("aligned_units", aligned_units), stored_name=UNITS)
    inputs = replace(_with_cases(_inputs({"counts": counts}, units, None), cases), partition=[partition])
    rating = Rating(per, years, interval, confidence, suppress_under, publish, by)
    return compute_rates(inputs, partition_field, reading, _standard(standard, reading, notes), rating, notes).table


def _standard(given: str | pd.DataFrame, reading: Reading, notes: Notes) -> Standard | None:
    if isinstance(given, str):
        return open_standard(given, reading, notes)
    return read_standard(_layer("standard", given), reading, notes)


def _with_cases(inputs: Inputs, cases: pd.DataFrame | None) -> Inputs:
    return inputs if cases is None else replace(inputs, cases=_layer("cases", cases))


def _layer(name: str, frame: pd.DataFrame) -> Layer:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{name} must be a DataFrame or GeoDataFrame, not {type(frame).__name__}.")
    return Layer.from_frame(name, name, frame)


def _inputs(frames: Mapping[str, pd.DataFrame], units: gpd.GeoDataFrame | None, weights: object) -> Inputs:
    sources = [_layer(str(name), frame) for name, frame in frames.items()]
    neighbours = None if weights is None else listed_neighbours(weights)
    return Inputs(sources, None if units is None else _layer("units", units), weights=neighbours)


def _given(id_field: object) -> tuple[str, ...]:
    for name in _several(id_field):
        require_name("id_field", name)
    return _several(id_field)


def _minimum(value: float | Mapping[str, float] | Literal["inputs"]) -> Minimum:
    return (
        Minimum(named=tuple((str(name), least) for name, least in value.items()))
        if isinstance(value, Mapping)
        else Minimum(value)
    )


def _sums(given: object) -> tuple[tuple[str, float], ...]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"min_sum must be a mapping from fields to numbers, not {type(given).__name__}.")
    return tuple((str(name), least) for name, least in (given or {}).items())


def _several(given: Any) -> tuple[Any, ...]:
    return tuple(given) if isinstance(given, list | tuple | range) else () if given is None else (given,)


def _conditions(argument: str, given: object) -> tuple[Condition, ...]:
    return tuple(Condition.parse(text, argument) for text in _several(given))


def _counting(
    strata: object,
    id_field: object,
    where: object,
    bands: object,
    fields: tuple[str | None, ...],
    suppressed_as: float | None,
    uncovered: Uncovered,
) -> Reading:
    """`fields` are those of the age, the population, the cases and the expected cases."""
    if isinstance(where, Mapping):
        where = [f"{name}={','.join(map(str, _several(values)))}" for name, values in where.items()]
    return Reading(
        id_fields=_given(id_field),
        strata=tuple(StratumFields(name, *columns) for name, columns in _columns("strata", strata, least=1).items()),
        age_field=fields[0],
        population_field=fields[1],
        cases_field=fields[2],
        expected_field=fields[3],
        where=_conditions("where", where),
        bands=_several(bands),
        suppressed_as=suppressed_as,
        uncovered=uncovered,
    )


def _columns(argument: str, given: object, least: int) -> dict[str, list[str]]:
    """Check a mapping from names to two column names, or to one if `least` allows."""
    complaint = f"{argument} must be a mapping from each name to {'two' if least == 2 else 'one or two'} column names"
    if not isinstance(given, Mapping | None):
        raise InputError(f"{complaint}, not {type(given).__name__}.")
    checked = {}
    for name, value in (given or {}).items():
        columns = list(value) if isinstance(value, tuple | list) else [value]
        if not least <= len(columns) <= 2 or not all(isinstance(column, str) for column in columns):
            raise InputError(f"{complaint}, but {name!r} has {value!r}.")
        checked[str(name)] = columns
    return checked
