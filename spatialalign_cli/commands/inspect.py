"""`spatialalign inspect`"""

from typing import Any

import click

from ..notes import Notes
from ..settings import Files, Reading, Rules
from . import options
from .terminal.printing import emit_result


@click.command(epilog=options.example("inspect sample_data/ny8.gpkg"))
@options.stacked(options.sources, options.collections, options.json_output, options.quiet)
def inspect(wants_json: bool, **given: Any) -> None:
    """Describe the sources and list every problem in them.

    Exits 0 whenever the files open; "ready" in the JSON says whether they can be aligned as they are.
    """
    from ..files.inputs import open_inputs
    from ..tasks.inspect.describe import describe
    from .terminal.summaries import inspection_summary

    notes, reading = Notes(quiet=True), options.settings(Reading, given)
    inputs = open_inputs(options.settings(Files, given), reading, notes)
    emit_result(describe(inputs, reading, options.settings(Rules, given), notes), inspection_summary, wants_json)
