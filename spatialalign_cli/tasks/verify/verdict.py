"""Verify a stored alignment, or another tool's partition, by recomputing everything it claims."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...alignment.posing import floors_of, given_neighbours, pose
from ...alignment.report import Report, plain
from ...alignment.results import read_alignment, read_metadata, units_layer
from ...alignment.stored import Recipe
from ...alignment.study import Study, read_study
from ...core.cost import pairings
from ...core.problem import Adjacency, Floats, Objects
from ...errors import InputError
from ...files.fields import SUPPORT, choose, choose_id, find, id_candidates
from ...files.inputs import Inputs, sole_layer
from ...files.layer import Layer
from ...files.sources import Opener
from ...files.values import codes
from ...geography.contiguity.neighbours import Neighbourhood, find_neighbours
from ...geography.joined import join
from ...geography.overlay import assign, is_dissolved, support_names
from ...geography.units import gather_units, one_row_per_id
from ...notes import Notes
from ...settings import MAX_UNITS, Cost, Minimum, Reading, Rules
from ...solvers.control import available_cores
from ...version import FORMAT_VERSION
from . import checks
from .bounds import reprove_bounds
from .checks import Finding
from .figures import Part, group_parts, report_figures, same_inputs, same_run, without_rules

ASSIGNED = "every unit is in exactly one support"


@dataclass(frozen=True)
class Request:
    """`rules` and `cost` hold only what the user gave; the rest comes from the file."""

    path: Path
    inputs: Inputs
    reading: Reading
    report: Report | None = None
    rules: dict[str, Any] = field(default_factory=dict)
    cost: Cost | None = None
    min_population: Minimum = field(default_factory=Minimum)
    within: str | None = None
    partition_field: str | None = None


@dataclass
class Verdict:
    checks: list[Report] = field(default_factory=list)
    costs: dict[str, float] = field(default_factory=dict)
    bound: Report | None = None

    @property
    def is_valid(self) -> bool:
        return not any(check["faults"] for check in self.checks)

    def check(self, name: str, findings: Iterable[Finding]) -> bool:
        self.checks.append({"name": name, "faults": [finding._asdict() for finding in findings]})
        return not self.checks[-1]["faults"]


def judge(request: Request, notes: Notes) -> Report:
    layers, verdict = Opener(request.reading, notes).layers(request.path), Verdict()
    metadata = read_metadata(request.path)
    if units_layer(layers) is not None and request.partition_field is None:
        _verify_ours(request, layers, metadata, verdict, notes)
    elif metadata is not None and "prefixes" in metadata and request.partition_field is None:
        verdict.check(ASSIGNED, [Finding('The layer "units" is missing, or lacks its fields.', [])])
    else:
        _verify_foreign(request, layers, verdict, notes)
    return {
        "format_version": FORMAT_VERSION,
        "valid": verdict.is_valid,
        "checks": verdict.checks,
        "max_cost": plain(max(verdict.costs.values())) if verdict.costs else None,
        "collections": [{"name": name, "cost": plain(cost)} for name, cost in verdict.costs.items()],
        "warnings": notes.warnings,
        "lower_bound": verdict.bound,
    }


def _verify_ours(
    request: Request, layers: list[Layer], metadata: Report | None, verdict: Verdict, notes: Notes
) -> None:
    layer = units_layer(layers)
    assert layer is not None
    ids = layer.table["unit_id"]
    found = [*checks.naming("on more than one row", ids[ids.duplicated() & ids.notna()].unique())]
    found += checks.naming("without an id", [f"row {row + 1}" for row in np.flatnonzero(ids.isna())])
    if found or ids.empty:
        verdict.check(ASSIGNED, found or [Finding("There are no units.", [])])
        return
    stored = read_alignment(layers, metadata, notes)
    if not verdict.check(ASSIGNED, _faults(notes)):
        return

    recipe, study = stored.recipe, stored.study
    if metadata is None:
        notes.warn(f"{request.path}: has lost its record of the rules, so the report's or the default ones are used.")
        recipe = _recipe_from_report(recipe, request.report)
        named = [replace(each, name=name) for each, name in zip(study.collections, recipe.names, strict=True)]
        study = replace(study, collections=named)
    study = replace(study, units=replace(study.units, mends=recipe.mended))
    stored = replace(stored, study=study)
    if request.cost not in (None, recipe.cost):
        raise InputError(f"{request.path}: was made with --cost {recipe.cost}. To price it another way, name the "
                         "sources and add --partition-field support.")  # fmt: skip
    if request.inputs.sources:
        # The file's own boundaries are compared with the sources' where these still carry the field.
        holders = [layer for layer in (*request.inputs.sources, request.inputs.units) if layer is not None]
        fields = tuple(name for name in study.boundaries if any(find(layer, name) for layer in holders))
        sources = _sources(request, fields, recipe.cost, notes)
        verdict.check("it is an alignment of the sources", checks.same_sources(study, sources, notes))
    if request.within not in (None, *study.boundaries):
        raise InputError(f"{request.path}: was not made with --within {request.within}. To check it against that "
                         "field of the sources, add --partition-field support.")  # fmt: skip

    rules = replace(Rules(recipe.contiguity, recipe.islands, recipe.tolerance), **request.rules)
    floors = np.maximum(recipe.floors, floors_of(request.min_population, study, notes))
    neighbourhood = _check_shape(request, study, stored.labels, rules, stored.neighbours, floors, verdict, notes)
    problem = pose(study, neighbourhood.adjacency, np.array(recipe.floors), recipe.cost)
    paired = pairings(problem, codes(stored.labels))
    findings = checks.supports_layer(stored, paired, problem.weights, available_cores())
    verdict.check("the dissolved supports match their units", findings)
    verdict.costs = {name: pairing.cost for name, pairing in zip(study.names, paired, strict=True)}
    if request.report is not None:
        same_rules = not request.rules and request.inputs.weights is None
        # A failed group's links stay in the report, though its units are not in the map.
        links = neighbourhood.links if same_rules and recipe.by is None and verdict.is_valid else None
        rules_found = same_run(request.report, recipe, (metadata or {}).get("claims"), links)
        whole = Part("", request.report, problem, codes(stored.labels))
        _check_report(request, whole, study, recipe.by, list(rules_found), same_rules, verdict, notes)


def _recipe_from_report(recipe: Recipe, report: Report | None) -> Recipe:
    if report is None:
        return recipe
    try:
        entries = {entry["column_prefix"]: entry for entry in report["collections"]}
        names = [entries[prefix]["name"] for prefix in recipe.prefixes]
        floors = [entries[prefix]["min_population"] for prefix in recipe.prefixes]
        options = {key: report["options"][key] for key in ("cost", "contiguity", "islands", "tolerance")}
    except (KeyError, TypeError):  # a damaged report, which its own check reports
        return recipe
    return replace(recipe, names=names, floors=floors, mended=report["format_version"] > 1, **options)


def _verify_foreign(request: Request, layers: list[Layer], verdict: Verdict, notes: Notes) -> None:
    reading, cost = request.reading, request.cost or "population"
    layer = sole_layer(
        layers,
        lambda layer: bool(id_candidates(layer, reading)),
        f"{request.path}: is not from `align`, and no one layer holds a partition. Save that layer by itself",
        notes,
    )
    boundaries = (request.within,) if request.within else ()
    if request.inputs.sources:
        study = _sources(request, boundaries, cost, notes)
    else:
        base = one_row_per_id(request.inputs.units or layer, reading, notes)
        units = gather_units(base, [], notes)
        joined = join(base, units, reading.decimal, notes)
        study = Study(units, [], {name: joined.labels(choose([joined.layer], SUPPORT, name)[1]) for name in boundaries})
        if request.min_population != Minimum() or request.report is not None:
            raise InputError("Populations and costs of another tool's partition need the sources. Name them too.")

    wanted = request.partition_field or (None if request.inputs.sources else reading.support_field)
    if (request.inputs.sources or request.inputs.units) and is_dissolved(layer, study.units, reading):
        labels = assign(layer, support_names(layer, wanted, notes)[1], study.units, "error", notes)
    else:
        field = choose([layer], SUPPORT._replace(option="--partition-field"), wanted)[1]
        repeats = _in_two_supports(layer, field, reading)
        if repeats:
            verdict.check(ASSIGNED, repeats)
            return
        labels = join(one_row_per_id(layer, reading, notes), study.units, reading.decimal, notes).labels(field)
    if not verdict.check(ASSIGNED, _faults(notes)):
        return
    floors = floors_of(request.min_population, study, notes)
    neighbourhood = _check_shape(request, study, labels, Rules(**request.rules), None, floors, verdict, notes)
    if study.collections:
        problem = pose(study, neighbourhood.adjacency, floors, cost)
        verdict.costs = {
            name: each.cost for name, each in zip(study.names, pairings(problem, codes(labels)), strict=True)
        }
        if request.report is not None:
            whole = Part("", without_rules(request.report), problem, codes(labels))
            _check_report(request, whole, study, None, [], False, verdict, notes)


def _in_two_supports(layer: Layer, field: str, reading: Reading) -> list[Finding]:
    ids = layer.table[choose_id(layer, reading)]
    spread = layer.table[field].groupby(ids).nunique()
    return list(checks.naming("in more than one support", spread.index[spread > 1]))


def _sources(request: Request, boundaries: tuple[str, ...], cost: Cost, notes: Notes) -> Study:
    study = read_study(request.inputs, request.reading, notes, boundaries, needs_population=cost != "units")
    notes.raise_faults()
    return study


def _faults(notes: Notes) -> list[Finding]:
    return [Finding(str(fault).partition("\n")[0], list(fault.units)) for fault in notes.faults]


def _check_shape(
    request: Request,
    study: Study,
    labels: Objects,
    rules: Rules,
    given: Adjacency | None,
    floors: Floats,
    verdict: Verdict,
    notes: Notes,
) -> Neighbourhood:
    given = given_neighbours(request.inputs, study.units, notes) or given
    # libpysal at any size, so that a fault in our own pairs cannot hide on a large map.
    zones = list(study.boundaries.values())
    neighbourhood = find_neighbours(study.units, rules, given, zones, notes, libpysal_up_to=MAX_UNITS)
    adjacency = neighbourhood.adjacency
    rule = f"{rules.contiguity if given is None else 'given neighbours'}, --islands {rules.islands}"
    verdict.check(f"every support is contiguous ({rule})", checks.contiguity(study.units.ids, labels, adjacency))
    if study.boundaries:
        verdict.check(f"no support crosses {' or '.join(study.boundaries)}", checks.boundaries(study, labels))
    if floors.any():
        verdict.check("every support holds the minimum population", checks.floors(study, labels, floors))
    return neighbourhood


def _check_report(
    request: Request,
    whole: Part,
    study: Study,
    by: str | None,
    findings: list[Finding],
    same_rules: bool,
    verdict: Verdict,
    notes: Notes,
) -> None:
    """A bound holds only under the rules of its run, so under others it is neither proved again nor refuted."""
    groups, misfits = group_parts(whole, study, by)
    same_rules &= verdict.is_valid
    figures = [*misfits, *report_figures(whole, groups, study.names, same_rules=same_rules)]
    digests = same_inputs(whole.report, request.inputs.digests, notes)
    verdict.check("the report's costs are true", [*figures, *findings, *digests])
    if same_rules and not figures:
        options = whole.report.get("options")
        reproved = reprove_bounds(groups or [whole], options.get("effort") if isinstance(options, dict) else None)
        verdict.check("no map was found under the report's lower bound", reproved.findings)
        verdict.bound = {"claimed": plain(reproved.claimed), "proved_again": plain(reproved.proved)}
    elif not figures:
        verdict.bound = {"claimed": whole.report["lower_bound"], "proved_again": 0}
