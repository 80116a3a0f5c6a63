"""`spatialalign map`"""

from pathlib import Path

import click

from ..files.writers.outputs import Outputs
from ..notes import Notes
from . import options


@click.command("map", epilog=options.example("map sample_data/nc_aligned.gpkg -o map.png"))
@click.argument("result", type=options.EXISTING_FILE)
@click.option("-o", "--output", required=True, type=options.DESTINATION, metavar="OUT.png|svg|pdf", help="The picture.")
@click.option("--title", help="A heading above the picture.")
@click.option("--dpi", type=click.IntRange(30, 1200), default=300, show_default=True, help="Of a PNG.")
@options.stacked(options.overwrite, options.quiet)
def map_(result: Path, output: Path, title: str | None, dpi: int, overwrite: bool, quiet: bool) -> None:
    """Draw an alignment beside its collections, or a map of rates.

    RESULT is a GeoPackage from `align` or `rates`.
    """
    options.require_suffix(output, "--output", ".png", ".svg", ".pdf")
    from ..pictures.canvas import save
    from ..tasks.map import draw

    with Outputs([output], [result], overwrite) as outputs, outputs.draft(output) as draft:
        save(draw(result, Notes()), draft, title, dpi)
