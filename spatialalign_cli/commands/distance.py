"""`spatialalign distance`"""

from typing import Any

from ..notes import Notes
from ..settings import Files, Reading
from . import options
from .terminal.printing import emit_result


@options.command("distance sample_data/grid.gpkg", "collection json")
@options.stacked(options.sources, options.collections, options.json_output, options.quiet)
def distance(wants_json: bool, **given: Any) -> None:
    """Measure how far apart the collections are, in units and in people."""
    from ..files.inputs import open_inputs
    from ..tasks.distance import measure
    from .terminal.summaries import distance_summary

    notes, reading = Notes(), options.settings(Reading, given)
    inputs = open_inputs(options.settings(Files, given), reading, notes)
    emit_result(measure(inputs, reading, notes), distance_summary, wants_json)
