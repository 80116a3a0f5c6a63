"""`spatialalign map`"""

from pathlib import Path
from typing import Any

import click

from ..files.writers.outputs import Outputs
from ..notes import Notes
from ..settings import Captions, Naming
from . import options


@options.command("map sample_data/nc_aligned.gpkg -o map.png", "output title source places")
@click.argument("result", type=options.EXISTING_FILE)
@click.option(
    "-o",
    "--output",
    required=True,
    type=options.DESTINATION,
    metavar="OUT.png|svg|pdf|html",
    help="A picture, or an interactive page.",
)
@options.stacked(options.naming, options.drawing)
@click.option("--dpi", type=click.IntRange(30, 1200), default=300, show_default=True, help="Of a PNG.")
@options.stacked(options.overwrite, options.quiet)
def map_(result: Path, output: Path, **given: Any) -> None:
    """Draw an alignment beside its collections, or a map of rates.

    RESULT is a GeoPackage from `align` or `rates`.
    """
    options.require_suffix(output, "--output", ".png", ".svg", ".pdf", ".html")
    from ..files.sources import input_files
    from ..tasks.map import draw, open_view
    from ..tasks.naming import Namer

    notes, classes = Notes(), options.classes_of(given)
    captions, naming = options.settings(Captions, given), options.settings(Naming, given)
    with Outputs([output], [result, *input_files([*naming.places])], given["overwrite"]) as outputs:
        view = open_view(result, notes, Namer.open(naming, notes))
        with outputs.draft(output) as draft:
            draw(view, draft, captions, given["dpi"], classes, notes)
