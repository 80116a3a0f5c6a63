"""`spatialalign atlas`"""

import shlex
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from ..notes import Notes
from ..settings import Aggregating, Files, Minimum, Rating, Reading, Rules, Solving, StratumFields
from . import options
from .aggregate import aggregate
from .rates import rates
from .terminal.printing import emit_result
from .terminal.progress import display


@click.command(
    epilog=options.example(
        "atlas sample_data/ny8_tracts.gpkg --cases sample_data/ny8_cases_simulated.csv --years 5 -o atlas"
    )
)
@click.argument("source", type=options.SOURCE)
@click.option("-o", "--output", required=True, type=click.Path(path_type=Path), metavar="FOLDER", help="A new folder.")
@options.overwrite
@click.option(
    "--min-expected",
    type=options.POSITIVE,
    default=30,
    show_default=True,
    metavar="N",
    help="The fewest expected cases in a support.",
)
@options.stacked(options.shape_budget(2.0), options.within, options.small_areas("join"), options.exclude)
@options.stacked(options.rating, options.drawing, options.seed, options.effort, options.jobs)
@options.stacked(options.strata, options.units, options.neighbours, options.json_output, options.quiet)
@click.pass_context
def atlas(context: click.Context, /, output: Path, wants_json: bool, **given: Any) -> None:
    """Go from counts to a map and a page of stable rates that are safe to publish.

    It runs aggregate, align, verify, rates --publish and map, and prints those commands. SOURCE holds the
    populations, and the cases unless --cases does. --bands sets the ages of the collections only.
    """
    from ..files.inputs import open_inputs
    from ..files.sources import input_files
    from ..files.writers.folders import whole_folder
    from ..solvers.control import Control
    from ..tasks.atlas import FILES, Atlas, make_atlas
    from .terminal.summaries import atlas_summary

    notes, reading, control = Notes(), options.settings(Reading, given), Control(given["jobs"], display.update)
    files = options.settings(Files, given | {"sources": (given["source"],)})
    inputs = input_files([*files.paths, Path(given["standard"])])
    with whole_folder(output, FILES, inputs, given["overwrite"]) as folder:
        plan = Atlas(
            inputs=open_inputs(files, reading, notes),
            reading=reading,
            rules=options.settings(Rules, given),
            aggregating=options.settings(
                Aggregating, given | {"min_population": Minimum(), "min_expected": Minimum(given["min_expected"])}
            ),
            solving=options.settings(Solving, given),
            rating=options.settings(Rating, given),
            standard=given["standard"] if _was_given(context, "standard") else None,
            title=given["title"],
            classes=options.classes_of(given),
        )
        summary = make_atlas(plan, folder, control, notes)
    summary |= {"folder": str(output), "commands": _equivalent_commands(context, summary, output)}
    emit_result(summary, atlas_summary, wants_json)


def _equivalent_commands(context: click.Context, summary: dict[str, Any], folder: Path) -> list[str]:
    given, source = context.params, str(context.params["source"])
    collections, aligned, rated = (str(folder / name) for name in ("collections.gpkg", "aligned.gpkg", "rates.gpkg"))
    small_areas = ["--small-areas", given["small_areas"]]
    bands = ["--bands", ",".join(map(str, summary["bands"]))] if summary["bands"] else []
    shares = options.spelt("--min-expected", Minimum(named=tuple(summary["min_expected"].items())))
    taken = _names(aggregate) - {"bands", "min_expected", "small_areas"}
    steps = [
        ["aggregate", source, *_typed(context, taken), *bands, *shares, *small_areas, "--publish", "-o", collections]
    ]
    if summary["align"]:
        search = _typed(context, {"contiguity", "islands", "tolerance", "weights", "seed", "effort", "jobs"})
        goal = [
            "--min-sum",
            f"expected={given['min_expected']:.12g}",
            "--shape-budget",
            f"{given['shape_budget']:.12g}",
        ]
        within = ["--within", summary["within"]] if summary["within"] else []
        steps += [
            ["align", collections, *goal, *within, *small_areas, *search, "-o", aligned],
            ["verify", aligned, collections],
        ]
    standard = [] if summary["standard"] == "us2000" else ["--standard", summary["standard"]]
    counting = _typed(context, _names(rates) - {"bands", "standard", "units", "units_layer", "id_fields"})
    counting += [word for field in summary["id_fields"] for word in ("--id-field", field)]
    steps += [
        ["rates", aligned if summary["align"] else collections, source, *counting, *standard, "--publish", "-o", rated]
    ]
    steps += [["map", rated, *_typed(context, {"title", "breaks", "classes"}), "-o", str(folder / "map.png")]]
    return [shlex.join(["spatialalign", *step]) for step in steps]


def _names(command: click.Command) -> set[str]:
    names = {each.name for each in command.params if isinstance(each, click.Option) and each.name}
    return names - {"output", "overwrite", "wants_json", "quiet"}


def _was_given(context: click.Context, name: str) -> bool:
    return context.get_parameter_source(name) is not ParameterSource.DEFAULT


def _typed(context: click.Context, names: set[str]) -> list[str]:
    """Spell out again those of these options that the user gave."""
    words = []
    for option in context.command.params:
        if option.name in names and _was_given(context, option.name):
            value = context.params[option.name]
            words += [
                word for each in (value if option.multiple else [value]) for word in (option.opts[-1], _spelt(each))
            ]
    return words


def _spelt(value: Any) -> str:
    if isinstance(value, StratumFields):
        return ":".join(filter(None, (value.name, value.population_field, value.cases_field)))
    if isinstance(value, dict):  # --breaks
        return str(value.get("scheme") or ",".join(map(_spelt, value["breaks"])))
    return f"{value:.12g}" if isinstance(value, float) else str(value)
