"""`spatialalign inspect`"""

from typing import Any

import click

from ..notes import Notes
from ..settings import Files, Rating, Reading, Rules
from . import counting, options
from .terminal.printing import emit_result


@options.command("inspect sample_data/ny8.gpkg", "counts cases json")
@options.stacked(options.sources, options.collections)
@click.option(
    "--counts", is_flag=True, help="Read SOURCE as `rates` would, with the options below, and show its layout."
)
@options.stacked(
    counting.layout,
    counting.bands,
    options.by("Divide the counts by this field, as `rates` would. Repeatable."),
    options.json_output,
    options.quiet,
)
def inspect(wants_json: bool, counts: bool, **given: Any) -> None:
    """Describe the sources and list every problem in them.

    Exits 0 whenever the files open; "ready" in the JSON says whether they can be aligned, or with --counts
    counted, as they are.
    """
    from ..files.inputs import open_inputs
    from ..tasks.inspect.counts import describe_counts
    from ..tasks.inspect.describe import describe
    from .terminal.layouts import layouts_summary
    from .terminal.summaries import inspection_summary

    if given["cases"] and not counts:
        raise click.UsageError("--cases needs --counts.")
    notes, reading = Notes(quiet=True), options.settings(Reading, given)
    inputs = open_inputs(options.settings(Files, given), reading, notes)
    if counts:
        by = options.settings(Rating, given).by
        emit_result(describe_counts(inputs, reading, by, notes), layouts_summary, wants_json)
    else:
        emit_result(describe(inputs, reading, options.settings(Rules, given), notes), inspection_summary, wants_json)
