"""Write rates as a GeoPackage that opens looking like their picture."""

from pathlib import Path

from ..files.writers.geopackage import write_geopackage
from ..pictures.qgis import rates_styles
from ..pictures.views import RatesView
from ..settings import Classes
from .rates import RatesResult


def write_rates(path: Path, rates: RatesResult, classes: Classes) -> None:
    layers = rates.layers
    styles = rates_styles(RatesView(rates.table, rates.metadata), classes, list(layers))
    write_geopackage(path, layers, rates.metadata, styles)
