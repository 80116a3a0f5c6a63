"""`spatialalign rates`"""

from pathlib import Path
from typing import Any

import click

from ..alignment.stored import RATES
from ..files.writers.outputs import STANDARD_OUTPUT, Outputs
from ..notes import Notes
from ..settings import Files, Interval, Rating, Reading
from . import options
from .printing import emit, emit_result


@click.command(
    epilog=options.example("rates sample_data/nc_aligned.gpkg sample_data/nc_sids.gpkg --standard study -o rates.gpkg")
)
@click.argument("alignment", type=options.EXISTING_FILE)
@click.argument("source", type=options.SOURCE)
@click.option(
    "-o", "--output", required=True, type=options.DESTINATION, metavar="OUT.gpkg|OUT.csv|-", help="One row per support."
)
@options.overwrite
@click.option(
    "--standard",
    default="us2000",
    show_default=True,
    metavar="us2000|study|FILE",
    help="The standard population: built in, the study's own, or a table of age and population.",
)
@click.option(
    "--per", type=options.POSITIVE, default=100_000, show_default=True, help="Give rates per this many people."
)
@click.option(
    "--years",
    type=options.POSITIVE,
    default=1,
    show_default=True,
    help="Years of cases, if the population is one year's.",
)
@options.choice("--interval", Interval, "The gamma limits to give.", "fay-feuer")
@click.option(
    "--confidence", type=options.Number(0.5, 1, max_open=True), default=0.95, show_default=True, help="Of the limits."
)
@click.option(
    "--suppress-under",
    type=click.IntRange(0),
    default=16,
    show_default=True,
    help="Hide supports with fewer cases; 0 hides none.",
)
@options.stacked(options.strata, options.json_output, options.quiet)
def rates(alignment: Path, source: Path, output: Path, standard: str, wants_json: bool, **given: Any) -> None:
    """Give each aligned support's crude and directly age-adjusted rate, with limits.

    SOURCE holds cases and populations, in fields per stratum or in one row per unit and stratum.
    """
    options.require_suffix(output, "--output", ".gpkg", ".csv", "-")
    if wants_json and output == STANDARD_OUTPUT:
        raise click.UsageError("Standard output can take the summary or the table, not both.")
    from ..alignment.results import open_alignment
    from ..files.inputs import open_inputs, single_source
    from ..files.sources import input_files
    from ..files.writers.geopackage import write_geopackage
    from ..files.writers.tables import as_csv, write_table
    from ..tasks.rates import LEGEND_KEYS, compute_rates, open_standard
    from .summaries import rates_summary

    notes, reading = Notes(), options.settings(Reading, given)
    with Outputs([output], input_files([alignment, source, Path(standard)]), given["overwrite"]) as outputs:
        stored = open_alignment(alignment, notes)
        layer = single_source(open_inputs(Files((source,)), reading, notes))
        chosen = open_standard(standard, reading, notes)
        table, summary = compute_rates(
            stored.study.units, stored.labels, layer, reading, chosen, options.settings(Rating, given), notes
        )
        if output.suffix.lower() == ".gpkg":
            with outputs.draft(output) as draft:
                write_geopackage(draft, {RATES: table}, {key: summary[key] for key in LEGEND_KEYS})
        elif output != STANDARD_OUTPUT:
            with outputs.draft(output) as draft:
                write_table(draft, table)
    if output == STANDARD_OUTPUT:
        emit(as_csv(table))
    else:
        emit_result(summary, rates_summary, wants_json)
