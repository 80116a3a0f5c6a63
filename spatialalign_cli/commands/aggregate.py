"""`spatialalign aggregate`"""

from pathlib import Path
from typing import Any

import click

from ..files.writers.outputs import Outputs
from ..notes import Notes
from ..settings import Aggregating, Files, Reading, Rules
from . import options
from .printing import emit_result


@click.command(epilog=options.example("aggregate sample_data/nc_sids.gpkg --min-population 10000 -o collections.gpkg"))
@click.argument("source", type=options.SOURCE)
@click.option(
    "-o", "--output", required=True, type=options.DESTINATION, metavar="OUT.gpkg", help="One layer per stratum."
)
@options.overwrite
@options.minimum("--min-population", "The least population of a support, in every stratum or in NAME. Repeatable.")
@options.minimum("--min-cases", "The fewest cases in a support, likewise.")
@options.stacked(options.within, options.seed, options.effort, options.jobs)
@options.stacked(options.strata, options.units, options.neighbours, options.json_output, options.quiet)
def aggregate(source: Path, output: Path, wants_json: bool, **given: Any) -> None:
    """Merge units into as many compact supports as meet a minimum, once per stratum.

    SOURCE holds populations, and perhaps cases, in one field per stratum or in one row per unit and stratum.
    """
    options.require_suffix(output, "--output", ".gpkg")
    from ..files.inputs import open_inputs
    from ..files.sources import input_files
    from ..files.writers.geopackage import write_geopackage
    from ..tasks.aggregate import make_collections
    from .summaries import aggregation_summary

    notes, reading = Notes(), options.settings(Reading, given)
    files = options.settings(Files, given | {"sources": (source,)})
    with Outputs([output], input_files(files.paths), given["overwrite"]) as outputs:
        inputs, rules = open_inputs(files, reading, notes), options.settings(Rules, given)
        layers, summary = make_collections(inputs, reading, rules, options.settings(Aggregating, given), notes)
        with outputs.draft(output) as draft:
            write_geopackage(draft, layers, {})
    emit_result(summary, aggregation_summary, wants_json)
