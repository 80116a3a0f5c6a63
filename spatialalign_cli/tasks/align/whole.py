"""Align collections: read, solve, and build the tables and the report."""

import time
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import geopandas as gpd
import pandas as pd

from ...alignment.posing import (
    feasibility_cure,
    floors_of,
    neighbourhood_of,
    pose,
    require_feasible,
    require_two,
    warn_of_split_supports,
)
from ...alignment.report import Report, best_input_map, claims, outcome, versions
from ...alignment.stored import NEIGHBOURS, SUPPORTS, UNITS, Recipe, safe_names
from ...alignment.study import Study, read_study
from ...alignment.tables import neighbours_table, supports_table, units_table
from ...core.cost import pairings
from ...core.partitions import is_alignment
from ...core.problem import Alignment, Problem
from ...files.inputs import Inputs
from ...geography.contiguity.neighbours import Neighbourhood
from ...notes import Notes
from ...settings import Goal, Reading, Rules, Solving
from ...solvers.control import Control
from ...solvers.dispatch import solve


@dataclass(frozen=True)
class Job:
    inputs: Inputs
    reading: Reading
    rules: Rules
    goal: Goal
    solving: Solving


@dataclass(frozen=True)
class Posed:
    study: Study
    neighbourhood: Neighbourhood
    problem: Problem


@dataclass(frozen=True)
class Aligned:
    supports: gpd.GeoDataFrame
    units: gpd.GeoDataFrame
    neighbours: pd.DataFrame | None
    recipe: Recipe
    report: Report

    @property
    def layers(self) -> dict[str, pd.DataFrame]:
        extra = {} if self.neighbours is None else {NEIGHBOURS: self.neighbours}
        return {SUPPORTS: self.supports, UNITS: self.units, **extra}

    @property
    def metadata(self) -> Report:
        """What the GeoPackage keeps: the rules, and those claims of the report that cannot be recomputed."""
        return {"format_version": self.recipe.format_version, **asdict(self.recipe), "claims": claims(self.report)}


def align_whole(job: Job, control: Control, notes: Notes) -> Aligned:
    began = time.perf_counter()
    study = read(job, notes)
    notes.raise_faults()
    posed = prepare(job, study, notes)
    require_floors(job, study, posed.problem)
    prepared = time.perf_counter()
    alignment = solve(posed.problem, job.solving, control)
    timings = {"prepare": prepared - began, "solve": time.perf_counter() - prepared}
    return finish(job, posed, alignment, timings, control.jobs, notes)


def read(job: Job, notes: Notes) -> Study:
    study = read_study(job.inputs, job.reading, notes, job.goal.boundaries, needs_population=job.goal.cost != "units")
    require_two(study)
    return study


def prepare(job: Job, study: Study, notes: Notes) -> Posed:
    floors = floors_of(job.goal.min_population, study, notes)
    neighbourhood = neighbourhood_of(study.units, job.inputs, job.rules, list(study.boundaries.values()), notes)
    warn_of_split_supports(study, neighbourhood.adjacency, notes)
    return Posed(study, neighbourhood, pose(study, neighbourhood.adjacency, floors, job.goal.cost))


def require_floors(job: Job, study: Study, problem: Problem) -> None:
    what = [f"people in {name}" for name in study.names]
    cure = feasibility_cure(job.rules, job.goal.within)
    require_feasible(study.units.ids, problem.adjacency, problem.populations, problem.floors, what, cure)


def finish(job: Job, posed: Posed, alignment: Alignment, timings: dict[str, float], jobs: int, notes: Notes) -> Aligned:
    study, problem, rules, labels = posed.study, posed.problem, posed.neighbourhood.rules, alignment.labels
    began, given = time.perf_counter(), posed.neighbourhood.given
    paired = pairings(problem, labels)
    report = outcome(study.names, problem, alignment, paired)
    if not is_alignment(problem, labels) or report["gap"] < 0:
        raise AssertionError("The solver broke a constraint or its own bound. Please report this as a bug.")
    recipe = Recipe(
        names=study.names,
        prefixes=safe_names(study.names),
        floors=problem.floors.tolist(),
        cost=problem.cost,
        has_neighbours=given is not None,
        within=job.goal.within,
        by=job.goal.by,
        mended=study.units.coverage.is_mended,
        **asdict(rules),
    )
    supports, units = supports_table(study, labels, paired, recipe, jobs), units_table(study, labels, paired, recipe)

    for entry, prefix, collection in zip(report["collections"], recipe.prefixes, study.collections, strict=True):
        entry |= {"column_prefix": prefix, "source": collection.origin, "id_field": collection.id_field}
        entry |= {"support_field": collection.support_field, "population_field": collection.population_field}
    timings = timings | {"dissolve": time.perf_counter() - began}
    report |= {
        "format_version": recipe.format_version,
        "seed": job.solving.seed,
        "options": _options(replace(job, rules=rules)),
        "inputs": [{"path": path, "sha256": digest} for path, digest in job.inputs.digests.items()],
        "links": [list(link) for link in posed.neighbourhood.links],
        "warnings": list(notes.warnings),
        "timings": {stage: round(seconds, 3) for stage, seconds in timings.items()},
        "versions": versions(),
        "best_input_map": best_input_map(study.names, alignment),
    }
    neighbours = None if given is None else neighbours_table(study.units.ids, given)
    return Aligned(supports, units, neighbours, recipe, report)


def _options(job: Job) -> Report:
    """With each collection's fields and floor, these repeat the run."""
    inputs, reading = job.inputs, job.reading
    return {
        "method": job.solving.method,
        "effort": job.solving.effort,
        "time_limit": job.solving.time_limit,
        "cost": job.goal.cost,
        "within": job.goal.within,
        "by": job.goal.by,
        **asdict(job.rules),
        "units": inputs.units and inputs.units.origin,
        "populations": inputs.populations and inputs.populations.origin,
        "weights": inputs.weights and (str(inputs.weights) if isinstance(inputs.weights, Path) else "libpysal weights"),
        "uncovered": reading.uncovered,
        "encoding": reading.encoding,
        "decimal": reading.decimal,
    }
